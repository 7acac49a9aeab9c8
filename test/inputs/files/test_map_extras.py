"""Orientations and range offsets in maps, and rows that a spreadsheet's formula spoiled."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from transforms3d.euler import euler2mat

from kalman_localization.inputs.files.truth_file import read_truth
from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.localization.beacons import BeaconMap

ON_A_WALL = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
"""A tag that faces along x, with its y axis up."""
QUARTER = math.pi / 2
FORMS = {
    "quaternion": "id,x,y,qx,qy,qz,qw,range_offset\n1,1,2,.5,.5,.5,.5,0.25\n2,3,4,,,,,\n",
    "w first": "id,x,y,QW,QX,QY,QZ,Range offset\n1,1,2,-.5,-.5,-.5,-.5,0.25\n2,3,4\n",
    "radians": f"id,x,y,roll,pitch,yaw,range_offset\n1,1,2,{QUARTER},0,{QUARTER},.25\n2,3,4\n",
    "units": "id;x;y;roll [deg];pitch_deg;yaw (°);range_offset [cm]\n1;1;2;90;0;90,0;25\n2;3;4\n",
    "unit row": "id,x,y,roll,pitch,yaw,range_offset\n,m,m,deg,deg,deg,mm\n"
    "1,1,2,90,0,90,250\n2,3,4\n",
    "unit in the title": "Units: mm\nid,x,y,roll,pitch,yaw,range_offset\n"
    f"1,1000,2000,{QUARTER},0,{QUARTER},250\n2,3000,4000\n",
    "unit column": "id,x,y,unit,qx,qy,qz,qw,range_offset\n1,100,200,cm,.5,.5,.5,.5,25\n2,3,4,cm\n",
    "yaml": "beacons:\n- {id: 1, x: 1, y: 2, roll_deg: 90, pitch_deg: 0, yaw_deg: 90,"
    " range_offset: 0.25}\n- {id: 2, x: 3, y: 4}\n",
}


def read(tmp_path, text):
    (tmp_path / "map").write_text(text, encoding="utf-8")
    return read_map(tmp_path / "map")


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_map(tmp_path, caplog, text):
    beacons = read(tmp_path, text)
    assert beacons.has_orientations
    assert_allclose(beacons.orientations, [ON_A_WALL, np.full((3, 3), np.nan)], atol=1e-12)
    assert_allclose(beacons.range_offsets, [0.25, np.nan])
    assert not caplog.text


def test_a_plain_map_has_neither(tmp_path):
    beacons = read(tmp_path, "id,x,y\n1,1,2\n")
    assert not beacons.has_orientations
    assert_array_equal(beacons.orientations, np.full((1, 3, 3), np.nan))
    assert_array_equal(beacons.range_offsets, [np.nan])
    write_map(tmp_path / "again.csv", beacons)
    assert (tmp_path / "again.csv").read_text().startswith("id,x,y,std\n")


@pytest.mark.parametrize("name", ["map.csv", "map.yaml"])
def test_a_written_map_reads_back(tmp_path, name):
    turns = [np.full((3, 3), np.nan), euler2mat(0.3, -1.2, 2.9), euler2mat(math.pi, 0, 0)]
    written = BeaconMap(list("abc"), np.eye(3, 2), None, None, turns, [np.nan, -0.1, 0.0])
    write_map(tmp_path / name, written)
    beacons = read_map(tmp_path / name)
    assert_allclose(beacons.orientations, turns, atol=1e-12)
    assert_array_equal(beacons.range_offsets, written.range_offsets)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,x,y,yaw\n1,1,2,north\n", "line 1: an orientation also needs roll, pitch"),
        ("id,x,y,pitch\n1,1,2,0.5\n", "also needs roll, yaw. The map is read without pitch"),
        ("id,x,y,qz,qw\n1,1,2,0,1\n", "also needs qx, qy"),
        ("id,x,y,yaw,Yaw\n1,1,2,0,1\n", "both 'yaw' and 'Yaw'"),
        ("id,x,y,yaw\n,,,deg\n1,1,2,0\n", "also needs"),
        ("beacons:\n- {id: 1, x: 1, y: 2, yaw: [1, 2]}\n", "also needs"),
        ("id,x,y,roll,pitch,yaw\n1,1,2,0,0,90\n", "line 2: yaw is '90', which is too large"),
        ("id,x,y,roll,pitch,yaw\n1,1,2,0,0,east\n", "line 2: yaw is 'east', which is not a"),
        ("id,x,y,roll,pitch,yaw [gon]\n1,1,2,0,0,1\n", "line 1: yaw is in 'gon'"),
        ("id,x,y,roll,pitch,yaw [deg]\n1,1,2,5,0,1\n", "only some of roll, pitch, yaw have a unit"),
        ("id,x,y,roll,pitch,yaw\n1,1,2,,,1\n", "line 2: only some of roll, pitch, yaw are given"),
        ("id,x,y,qx,qy,qz,qw\n1,1,2,0,0,0,0\n", "line 2: the quaternion is no rotation"),
        ("id,x,y,qx,qy,qz,qw\n1,1,2,0,0,0,inf\n", "line 2: the quaternion is no rotation"),
        ("id,x,y,range_offset\n1,1,2,450\n", "line 2: range_offset is '450', which is too large"),
        ("id,x [cm],y [cm],range_offset\n1,100,200,3\n", "line 1: range_offset has no unit"),
    ],
)
def test_what_cannot_be_used_is_reported_and_the_beacons_stay(tmp_path, caplog, text, warning):
    beacons = read(tmp_path, text)
    assert warning in caplog.text
    assert (beacons.ids, beacons.xy.tolist()) == (("1",), [[1, 2]])
    assert not beacons.has_orientations
    assert np.isnan(beacons.range_offsets).all()


def test_a_long_quaternion_is_scaled_with_a_warning(tmp_path, caplog):
    beacons = read(tmp_path, "id,x,y,qx,qy,qz,qw\n1,1,2,1,1,1,1\n")
    assert_allclose(beacons.orientations, [ON_A_WALL], atol=1e-12)
    assert "line 2: the quaternion's length is not 1" in caplog.text


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NV"])
def test_a_map_row_that_starts_with_a_spreadsheets_error_is_reported(tmp_path, caplog, cell):
    beacons = read(tmp_path, f"id,x,y\n1,1,2\n{cell},3,4\n#N/A means unknown\n{cell},5,6\n")
    assert beacons.ids == ("1",)
    assert f"line 3: '{cell},3,4' starts with a spreadsheet's error" in caplog.text
    assert "(also on line 5)" in caplog.text


def test_so_is_a_row_of_the_truth(tmp_path, caplog):
    (tmp_path / "truth").write_text("#N/A 0 0 0 0 0 0 1\n1 0 0 0 0 0 0 1\n")
    assert len(read_truth(tmp_path / "truth")) == 1
    assert "line 1: '#N/A 0 0" in caplog.text
