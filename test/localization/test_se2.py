import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kalman_localization.localization import se2
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.batch import paths

poses = st.builds(Pose, st.floats(-50, 50), st.floats(-50, 50), st.floats(-1.5, 1.5))


@given(poses, poses)
def test_between_undoes_compose(frame, child):
    assert frame.between(frame.compose(child)) == pytest.approx(child, abs=1e-9)


@given(poses)
def test_the_arc_to_a_pose_ends_there(pose):
    assert se2.exp(*se2.arc_between(Pose(), pose)) == pytest.approx(pose, abs=1e-9)


@given(poses, poses)
def test_arrays_of_poses_agree_with_single_ones(first, second):
    a, b = np.array(first), np.array(second)
    assert paths.compose(a, b) == pytest.approx(first.compose(second), abs=1e-9)
    assert paths.between(a, b) == pytest.approx(first.between(second), abs=1e-9)
    assert paths.log(a) == pytest.approx(se2.arc_between(Pose(), first), abs=1e-9)


def test_a_quarter_circle_ends_on_the_circle():
    assert se2.exp(math.pi / 2, 0.0, math.pi / 2) == pytest.approx((1.0, 1.0, math.pi / 2))


def test_interpolation_follows_the_arc():
    half = se2.interpolate(Pose(), Pose(1.0, 1.0, math.pi / 2), 0.5)
    assert half == pytest.approx((math.sqrt(0.5), 1 - math.sqrt(0.5), math.pi / 4))
