"""Maps in latitude and longitude or in inches, and the values that launch_ros writes."""

import math

import pytest
from numpy.testing import assert_allclose
from support.outdoors import LATITUDE, LONGITUDE, on_globe

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.datum import Datum
from kalman_localization.inputs.map_file import datum_at_first_beacon, read_map
from kalman_localization.inputs.parameter_file import load_settings

DATUM = Datum(LATITUDE, LONGITUDE, yaw=1.0)
NORTH, EAST = on_globe(20.0, -10.0, DATUM.yaw)


def written(folder, text, name="file"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        f"id,latitude,longitude,z\n1,{NORTH},{EAST},2.5\n",
        f"Longitude [°];Latitude [°];id;z\n{EAST};{NORTH};1;2.5\n".replace(".", ","),
        f"- {{id: 1, lat: {NORTH}, lng: {EAST}, z: 2.5}}\n",
    ],
)
def test_a_map_on_the_globe_is_put_on_the_datums_plane(tmp_path, text):
    beacons = read_map(file := written(tmp_path, text), DATUM)
    assert_allclose([*beacons.xy[0], beacons.z[0]], (20, -10, 2.5), atol=1e-3)
    assert datum_at_first_beacon(file) == Datum(NORTH, EAST)


def test_a_datum_in_a_map_that_is_no_place_on_the_globe_is_refused(tmp_path):
    comment = "# The datum of this map is latitude 151.2 longitude -33.9 altitude 0.0 yaw 0.0"
    with pytest.raises(InputError, match="line 3: this datum is no place"):
        read_map(written(tmp_path, f"id,x,y\n1,0,0\n{comment}\n"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [(f"{EAST},{NORTH}", "latitude is .* not in degrees"), ("12.5,48.1", "over 50 km")],
)
def test_a_place_that_cannot_be_on_the_site_is_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_map(written(tmp_path, f"id,latitude,longitude\n1,{row}\n"), DATUM)


def test_wpilibs_csv_is_in_inches_and_degrees(tmp_path):
    text = "ID,X,Y,Z,Z-Rotation,X-Rotation\n7,100,50,20,90,0\n"
    beacons = read_map(written(tmp_path, text))
    assert_allclose([*beacons.xy[0], beacons.z[0]], (2.54, 1.27, 0.508))
    assert_allclose(beacons.orientations[0][:, 2], (0, 1, 0), atol=1e-9)  # It faces along y.


def parameters(folder, line):
    return load_settings(written(folder, f"/**:\n  ros__parameters:\n    {line}\n"))


def test_an_infinite_limit_is_no_limit_and_other_values_must_be_finite(tmp_path):
    limit = parameters(tmp_path, "diagnostics.max_ellipse: .inf").diagnostics.max_ellipse
    assert 1e6 <= limit < math.inf
    with pytest.raises(InputError, match="history"):
        parameters(tmp_path, "history: .inf")


def test_a_packages_share_folder_is_found_as_launch_finds_it(tmp_path, monkeypatch):
    line = "map_file: $(find-pkg-share site)/map.csv"
    with pytest.raises(InputError, match="workspace that has the package is sourced"):
        read_map(parameters(tmp_path, line).map_file)
    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / "site").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere:{tmp_path}")
    assert parameters(tmp_path, line).map_file == f"{tmp_path}/share/site/map.csv"
