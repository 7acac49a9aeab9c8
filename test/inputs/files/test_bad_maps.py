"""A map that is wrong or ambiguous is refused with its file, line and cause."""

import pytest

from kalman_localization.errors import InputError
from kalman_localization.inputs import map_file
from kalman_localization.inputs.files import map_tables
from kalman_localization.inputs.map_file import read_map

BAD_CSV = [
    ("", "the map is empty"),
    ("id,x,y\n", "no beacons"),
    ("1,2,3\n", "line 1: expected a header such as id,x,y"),
    ("Hall\nid,x,lat\n1,2,3\n", "line 2: .* lacks y"),
    ("id,x,X,y\n1,2,3,4\n", "line 1: both 'x' and 'X' could be x"),
    ("id,x [deg],y [deg]\n1,2,3\n", "line 1: x is in 'deg'"),
    ("id,x [mm],y\n1,2,3\n", "line 1: x is in mm but y has no unit"),
    ("id,x,y,unit\n1,2,3,m\n2,2,3,mm\n", "the rows are in m and mm"),
    ("id,x,y\n7,0,0\n\n0x07,1,1\n", "line 4: duplicate id '0x07': line 2 has '7'"),
    ("id,x,y\n,1,2\n", "line 2: the id is missing"),
    ("id,x,y\na\u200b,1,2\n", "line 2: .* invisible character"),
    ("id,x,y\n1.23457E+18,1,2\n", "line 2: a spreadsheet rounded the id"),
    ("id,x,y\n1,1,2\n2,1.o,2\n", "line 3: x is '1.o', which is not a number"),
    ("id,x,y\n1,1_0,2\n", "line 2: x is '1_0'"),
    ("id,x,y\n1,1,\n", "line 2: y is empty"),
    ("id,x,y\n1,nan,2\n", "line 2: x is 'nan'"),
    ("id,x,y,z\n1,1,2,inf\n", "line 2: z is 'inf'"),
    ("id,x,y\n1,1e9,2\n", "line 2: .* past the limit"),
    ("id,x,y,std\n1,1,2,-1\n", "line 2: std .* negative"),
    ("id,x,y\n1,1\n", "line 2: expected 3 cells"),
    ("id,x,y\n1,1,5,2,5\n", "line 2: .* decimal commas"),
    ("id\t\tx\ty\tz\nlong name\t1\t2\t3\n", "line 2: expected 5 cells"),
    ('id,x,y,note\n1,1,2,"open\n2,3,4,\n', "line 2: a quote"),
    ('id,x,y\n1,"1,250",2\n', "line 2: x is '1,250', which may mean 1.250 or 1250"),
    ("id;x;y\n1;0,5;2\n2;1.250;2\n", "line 3: x is '1.250', which may mean"),
    ("id;x [mm];y [mm]\n1;1.250;500\n", "line 2: x is '1.250', which may mean"),
    ("id,x,y\n" + "1" * 200_000, "line 2: longer than the limit"),
    ("id,x,y" + "\n" * 3_000_000, "more than the limit of 1,000,000 rows"),
]
ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 20)
)
BAD_YAML = [
    ("beacons: [\n", "line 2: not valid YAML"),
    ("beacons:\n\t- {id: 1}\n", "line 2: .* not tabs"),
    ("a: 1\nb: \x07\n", "line 2: .* control character"),
    ("- {id: 1, x: 1, y: 2}\n- {id: 2, x: 1}\n", "line 2: .* lacks y"),
    ("- {id: 1, x: 1,5, y: 2}\n", "line 1: a decimal comma"),
    ("- {id: 1, x: [1], y: 2}\n", "line 1: x must be one value"),
    ("- {id: 1, x: 1, x: 2, y: 2}\n", "line 1: both 'x' and 'x'"),
    ("- {id: 1, x: 1, y: 2}\n- {id: 2, x_mm: 1, y_mm: 2}\n", "line 2: x has another unit"),
    ("a: [1, 2]\na: [3, 4]\n", "line 2: duplicate id 'a'"),
    ("beacons: {a: [1, 2]}\nbeacons: {b: [1, 2]}\n", "line 2: a second list"),
    ("a: [1, 2]\n---\nb: [1, 2]\n", "line 3: a second YAML document"),
    ("image: map.pgm\nresolution: 0.05\n", "occupancy grid"),
    ("&a [*a]", "no anchor before it"),
    (ALIAS_BOMB, "more than the limit of .* with aliases expanded"),
    ("[" * 50 + "]" * 50, "nested deeper than the limit"),
    ("[" * 100_000, "line 1: .*nest"),
    ("- &a0 []\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(99)), "nested deeper"),
]


def assert_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        read_map(path)
    assert str(refusal.value).startswith(str(path))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(("text", "message"), BAD_CSV, ids=[cause for _, cause in BAD_CSV])
def test_bad_csv(tmp_path, text, message):
    assert_refused(tmp_path / "map.csv", text.encode(), message)


@pytest.mark.parametrize(("text", "message"), BAD_YAML, ids=[cause for _, cause in BAD_YAML])
def test_bad_yaml(tmp_path, text, message):
    assert_refused(tmp_path / "map.yaml", text.encode(), message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04sheet", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("id,x,y\n1,2,3\n".encode("utf-16")[:-1], "damaged utf-16"),
        ("id,x,y\nСклад,2,3\n".encode("cp1251"), "line 2: .* unknown code page"),  # noqa: RUF001
    ],
)
def test_bytes_that_are_not_readable_text(tmp_path, content, message):
    assert_refused(tmp_path / "map.csv", content, message)


def test_no_map_a_missing_one_and_a_folder(tmp_path):
    for path, message in (("", "map_file"), (tmp_path / "no", "No such"), (tmp_path, "directory")):
        with pytest.raises(InputError, match=message):
            read_map(path)


def test_oversized_file(tmp_path):
    with (tmp_path / "map.csv").open("wb") as file:
        file.truncate(map_file.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 128 MB"):
        read_map(tmp_path / "map.csv")


def test_one_beacon_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(map_tables, "MAX_BEACONS", 2)
    assert_refused(tmp_path / "map.csv", b"id,x,y\n1,0,0\n2,0,0\n3,0,0\n", "line 4: .* limit of 2")
