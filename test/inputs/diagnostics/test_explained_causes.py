import math
from dataclasses import asdict

import numpy as np
import pytest

from kalman_localization.inputs.diagnostics.explanations import cause_of
from kalman_localization.inputs.frames.mount import stated_mount
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.parameters.sensor_settings import MountSettings
from kalman_localization.localization.results import Explanation, Mistake

OPTICAL = MountSettings(x=0.2, y=0.0, z=0.5, roll=-math.pi / 2, pitch=0.0, yaw=-math.pi / 2)


def cause(mistake, value, mount=OPTICAL, has_heights=True):
    mounts = {"beacons": mount and stated_mount(mount)}
    return cause_of(Explanation(mistake, "beacons", value, 100.0, ("a", "b")), mounts, has_heights)


@pytest.mark.parametrize("mistake", Mistake)
def test_each_mistake_has_words_and_a_cure_that_is_a_valid_parameter(mistake):
    found = cause(mistake, 0.5)
    assert found.message.startswith("The data fit far better if")
    settings_from(found.cure)


@pytest.mark.parametrize(
    ("mistake", "value", "words"),
    [
        (Mistake.MAP_SCALE, 0.00101, "in millimetres"),
        (Mistake.MAP_SCALE, 0.3048, "in feet"),
        (Mistake.MAP_SCALE, 9e4, "in degrees"),
        (Mistake.RANGE_SCALE, 990.0, "reports millimetres"),
        (Mistake.SWAPPED_IDS, 0.0, "ids a and b"),
    ],
)
def test_what_no_parameter_cures_is_said_in_the_users_terms(mistake, value, words):
    assert words in cause(mistake, value).message
    assert not cause(mistake, value).cure


@pytest.mark.parametrize(
    ("mistake", "value", "expected"),
    [
        (Mistake.MOUNT_X, 0.3, (2.5, 1.0, 0.5)),
        (Mistake.MOUNT_Y, -0.3, (2.2, 0.7, 0.5)),
        (Mistake.HEIGHT, 0.4, (2.2, 1.0, 0.1)),
        (Mistake.MOUNT_YAW, math.pi / 2, (-0.8, 2.0, 0.5)),
        (Mistake.MIRRORED_SCAN, 0.0, (2.2, -1.0, 0.5)),
    ],
)
def test_a_cured_mount_puts_a_point_where_the_explanation_does(mistake, value, expected):
    """The point is 2 m ahead of an optical camera, and 1 m to its left."""
    settings = settings_from(cause(mistake, value).cure).sensors["beacons"].mount
    assert None not in asdict(settings).values()
    mount = stated_mount(settings)
    assert np.allclose(mount.in_base(mount.points([(-1.0, 0.0, 2.0)])), [expected], atol=1e-3)


def test_no_mount_is_offered_for_a_joint_or_for_a_map_without_heights():
    assert not cause(Mistake.MOUNT_YAW, 1.0, mount=None).cure
    assert not cause(Mistake.HEIGHT, 2.0, has_heights=False).cure
