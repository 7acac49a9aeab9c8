import re
import subprocess
import sys
from pathlib import Path

import pytest

import kalman_localization

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")


def run_python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=ROOT, text=True, timeout=120)


def test_the_example_in_the_manual_finds_its_pose_to_within_the_range_noise():
    example = ROOT / "examples/without_ros.py"
    assert example.read_text().partition('"""\n\n')[2] in MANUAL
    printed = run_python(example)
    assert "state: tracking" in printed
    assert float(re.search(r"error: (\S+) m", printed)[1]) < 2 * 0.03


def test_the_manuals_robot_with_a_gyro_fixes_and_a_tag_knows_its_heading_while_parked():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", MANUAL, re.S)[1], names)
    assert names["estimate"].pose == pytest.approx((1.0, 0.0, 0.0), abs=0.01)
    assert names["estimate"].covariance.var_yaw < 0.2**2


@pytest.mark.parametrize("name", kalman_localization.__all__)
def test_each_exported_name_exists_and_is_documented(name):
    assert getattr(kalman_localization, name).__name__ == name
    assert f"`{name}" in MANUAL


def test_other_names_are_not_exported():
    with pytest.raises(AttributeError, match="Tracker"):
        kalman_localization.Tracker  # noqa: B018


def test_the_command_line_starts_without_numpy():
    assert (
        run_python("-c", "import sys, kalman_localization.cli; print('numpy' in sys.modules)")
        == "False\n"
    )
