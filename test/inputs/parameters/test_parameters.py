"""Flat parameter values to validated settings."""

import math
import runpy
from pathlib import Path

import pytest

from kalman_localization.errors import InputError
from kalman_localization.inputs.parameter_file import load_settings
from kalman_localization.inputs.parameters.schema import (
    describe,
    settings_from,
    split_unknown,
    values_of,
)
from kalman_localization.inputs.settings import Settings

ROOT = Path(__file__).parents[3]


def test_every_default_passes_its_own_validation():
    defaults = {name: parameter.default for name, parameter in describe().items()}
    assert settings_from(defaults) == settings_from({}) == Settings()


def test_each_sensor_opens_its_own_group():
    values = {"sensors": ["uwb", "camera"], "uwb.topic": "ranges", "camera.mount.z": 1}
    settings = settings_from(values)
    uwb, camera = settings.sensors.values()
    assert (uwb.topic, camera.topic) == ("ranges", "camera")
    assert (uwb.mount.z, camera.mount.x, camera.mount.z) == (None, None, 1.0)
    assert settings_from(values_of(settings)) == settings


def test_an_integer_serves_as_a_float():
    assert repr(settings_from({"beacons.range_std": 1}).sensors["beacons"].range_std) == "1.0"


def test_the_initial_pose_applies_only_when_set():
    assert settings_from({"initial_pose.x": 2}).initial is None
    pose, covariance = settings_from({"set_initial_pose": True, "initial_pose.x": 2}).initial
    assert pose == (2, 0, 0)
    assert covariance == pytest.approx((0.01, 0, 0, 0.01, 0, 0.01))


def test_names_owned_by_ros_and_amcl_are_not_misspellings():
    values = {"use_sim_time": True, "qos_overrides./tf.publisher.depth": 5, "max_particles": 2000}
    assert settings_from(values) == Settings()
    assert split_unknown(values) == ({}, [])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("beacons.range_sdt", 1, "nearest valid name is 'beacons.range_std'"),
        ("range_std", 1, "nearest valid name is 'beacons.range_std'"),
        ("MAP_FILE", "a", "nearest valid name is 'map_file'"),
        ("lidar.range_std", 1, "add 'lidar' to 'sensors'"),
        ("initial_pose", [1, 2, 3], "is a group, with keys such as x, y"),
        ("beacons.range_std", -1, "must be from .* m, not -1"),
        ("beacons.range_std", math.nan, "must be a number"),
        ("beacons.range_std", 10**400, "must be a number"),
        ("beacons.range_std", True, "must be a number"),
        ("beacons.range_std", "0,03", "decimal point"),
        ("beacons.reflectors.min_beams", 1.5, "whole number"),
        ("tf_broadcast", 1, "true or false"),
        ("filter", "pf", "one of 'ekf', 'ukf'"),
        ("odom_topic", "", "must not be empty"),
        ("sensors", [], "must list 1 to"),
        ("sensors", ["a", "a"], "listed twice"),
        ("sensors", ["odometry"], "another parameter has that name"),
        ("sensors", ["/scan"], "letters, digits"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_parameter_is_named_with_the_reason(name, value, message):
    with pytest.raises(InputError, match=f"'{name}' .*{message}"):
        settings_from({name: value})


def test_the_node_can_run_on_past_a_misspelling():
    known, (warning,) = split_unknown({"filter": "ukf", "odom_topc": "wheels"})
    assert known == {"filter": "ukf"}
    assert "'odom_topc'" in warning and "'odom_topic'" in warning


def test_a_flood_of_unknown_names_is_summed_up():
    _, warnings = split_unknown({f"other{number}": 1 for number in range(1000)})
    assert warnings[50:] == ["950 more parameters are unknown"]


def test_the_shipped_file_holds_the_defaults():
    assert load_settings(ROOT / "config" / "localization.yaml") == Settings()


def test_the_generated_reference_is_current():
    generator = runpy.run_path(str(ROOT / "scripts" / "generate_reference.py"))
    for path, text in generator["generated_files"]().items():
        assert path.read_text("utf-8") == text, "run: python scripts/generate_reference.py"
