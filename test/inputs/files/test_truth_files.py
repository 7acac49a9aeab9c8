"""Ground truth as motion capture, evo and spreadsheets write it."""

import math

import numpy as np
import pytest

from kalman_localization.errors import InputError
from kalman_localization.inputs.files.truth_file import read_truth

FIRST, SECOND = "10.5 1.5 -2 0 0 0 0 1\n", "11.5 2.5 -3 0 0 0 0.70710678 0.70710678\n"
TUM = FIRST + SECOND
EXPECTED = [[10.5, 1.5, -2, 0], [11.5, 2.5, -3, math.pi / 2]]
FORMS = {
    "tum": TUM,
    "comments": f"# run 1 2 3\n# timestamp tx ty tz qx qy qz qw\n{TUM}",
    "a title and empty rows": f"Vicon export\n\n{FIRST}\n{SECOND}\n",
    "commas": TUM.replace(" ", ","),
    "tabs": TUM.replace(" ", "\t"),
    "decimal commas": TUM.replace(" ", ";").replace(".", ","),
    "spaces and decimal commas": TUM.replace(".", ","),
    "unsorted and repeated": SECOND + FIRST + FIRST,
    "quaternions of any length": FIRST + "11.5 2.5 -3 0 0 0 -3 -3\n",
    "w first": "t,x,y,z,qw,qx,qy,qz\n10.5,1.5,-2,0,1,0,0,0\n11.5,2.5,-3,0,1,0,0,1\n",
    "yaw and units": "Time [ms];Yaw [deg];X [mm];Y [mm]\n10500;0;1500;-2000\n11500;90;2500;-3000\n",
    "an empty last column": "t,x,y,yaw,note,by\n10.5,1.5,-2,0\n11.5,2.5,-3,1.57079633,a,b\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "truth.tum").write_bytes(text.encode(encoding))
        return read_truth(tmp_path / "truth.tum")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_form(read, form, encoding):
    np.testing.assert_allclose(read(FORMS[form], encoding), EXPECTED, atol=1e-7)


def test_rows_where_tracking_was_lost_are_left_out_with_a_warning(read, caplog):
    truth = read(FIRST + "10.7 nan nan nan 0 0 0 1\n10.9 0 0 0 0 0 0 0\n" + SECOND)
    np.testing.assert_allclose(truth, EXPECTED, atol=1e-7)
    assert "line 2: no finite pose; 2 such rows" in caplog.text


def test_laps_stay_apart_after_a_clock_reset(read):
    rows = [[t, lap, 0, 0] for lap in (1, 2) for t in range(20)]
    assert read("".join(f"{t} {x} 0 0 0 0 0 1\n" for t, x, _, _ in rows)).tolist() == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "no poses"),
        ("1 2 3 4\n" + TUM, "line 1: expected 't x y z qx qy qz qw'"),
        (FIRST + "11.5 2.5 -3 0 0 0 1\n", "line 2: expected 8 cells"),
        (FIRST + SECOND.replace("2.5", "2.S"), "line 2: x is '2.S'"),
        ("1700000000000000000 1 2 0 0 0 0 1\n", "line 1: .* not a time in seconds"),
        ("t,x,y,yaw [gon]\n1,2,3,4\n", "line 1: yaw is in 'gon'"),
        ("1 nan 2 0 0 0 0 1\n", "no row has a finite"),
    ],
)
def test_bad_truth_is_refused_with_its_line(read, text, message):
    with pytest.raises(InputError, match=f"truth.tum.*{message}"):
        read(text)
