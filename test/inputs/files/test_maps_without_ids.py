"""Maps of reflectors, which have no ids, and maps in latitude and longitude."""

import pytest

from kalman_localization.errors import InputError
from kalman_localization.inputs.map_file import read_map


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "map").write_text(text, encoding="utf-8")
        return read_map(tmp_path / "map")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,2\n3,4\n",
        "X [mm];Y [mm]\n1500;2000\nX [mm];Y [mm]\n3000;4000\n",
        "# x y\n1.5 2\n3 4\n",
        "# x y z std\n1.5 2 0 0\n3 4 0 0\n",
        "Reflector x y positions\nx,y\n1.5,2\n3,4\n",
        "# Each beacon has x and y\nx,y\n1.5,2\n3,4\n",
        ",x,y\n,1.5,2\n,3,4\nTotal,4.5,6\n",
        "- {x: 1.5, y: 2}\n- {x: 3, y: 4}\n",
        "reflectors:\n  - [1.5, 2]\n  - [3, 4]\n",
        "[[1.5, 2], [3, 4]]",
    ],
)
def test_rows_get_names_that_no_number_matches(read, text):
    beacons = read(text)
    assert beacons.xy.tolist() == [[1.5, 2], [3, 4]]
    assert beacons.ids == ("row1", "row2")
    assert beacons.index_of(1) is None


@pytest.mark.parametrize(
    "text",
    ["Site x y\n2024 05 06\nid,x,y\n7,1,2\n", "# id x y\n# x and y are in metres\n7 1 2\n"],
)
def test_a_remark_about_x_and_y_does_not_hide_the_ids(read, text):
    assert read(text).ids == ("7",)


def test_ids_under_an_unknown_heading_are_pointed_out(read, caplog):
    read("Nr,x,y\n7,1,2\n")
    assert "'Nr'" in caplog.text
    assert "Ids are read from a column called id" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- {x: 1, y: 2}\n- {id: 2, x: 3, y: 4}\n", "line 1: the id is missing"),
        ("reflectors:\n- [1, 2, 3]\n", "line 2: a bare list could be"),
        ("id,lat,lon\n1,48.1,11.5\n", "line 1: .* needs a datum"),
        ("Yard\nLongitude [°];Latitude [°]\n11,5;48,1\n", "line 2: .* needs a datum"),
        ("- {id: 1, lat: 48.1, lng: 11.5}\n", "line 1: .* needs a datum"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_latitude_and_longitude_may_stand_beside_x_and_y(read):
    assert read("id,lat,lon,x,y\n1,48.1,11.5,3,4\n").xy.tolist() == [[3, 4]]
