"""The simulated camera, gyro and fixes, and the faults of anchors and wheels."""

import math
from dataclasses import replace

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from kalman_localization.errors import InputError
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.se2 import Pose, wrap
from kalman_localization.simulation.camera import Camera
from kalman_localization.simulation.controls import Controls
from kalman_localization.simulation.scenario import (
    CameraModel,
    FixModel,
    GyroModel,
    OdometryModel,
    Scenario,
    SensorModel,
)
from kalman_localization.simulation.simulator import (
    GyroEvent,
    OdometryEvent,
    ScanEvent,
    Simulation,
    TruthEvent,
)


def events_of(kind, **changes):
    scenario = Scenario(**{"duration": 20, "sensors": (), **changes})
    return [event for event in Simulation(scenario).events() if isinstance(event, kind)]


@pytest.mark.parametrize("sensor", ["wall-tags", "ceiling-tags", "floor-tags"])
def test_an_exact_camera_reports_the_maps_poses(sensor):
    scenario = Controls(sensor=sensor, arena=6.0).scenario(duration=3)
    camera = replace(scenario.cameras[0], corner_std=0.0, mount=Pose(0.2, 0.1, 0.4))
    simulation = Simulation(replace(scenario, cameras=(camera,)))
    beacons, seen = simulation.beacons, 0
    for event in (each for each in simulation.events() if isinstance(each, ScanEvent)):
        x, y, yaw = event.truth.compose(camera.mount)
        into_map, tags, rows = euler2mat(0, 0, yaw), event.scan.tags, event.sources
        places = tags.positions @ into_map.T + [x, y, camera.height]
        assert np.allclose(places, np.column_stack([beacons.xy, beacons.z])[rows])
        assert np.allclose(into_map @ tags.orientations, beacons.orientations[rows])
        seen += len(rows)
    assert seen


def sightings(distance, count=1, **changes):
    """Of so many tags in one place straight ahead, turned by half a radian."""
    facing = euler2mat(math.pi / 2, 0.0, 0.5 - math.pi / 2)
    ids = list(map(str, range(count)))
    beacons = BeaconMap(ids, [(distance, 0)] * count, [0.5] * count, None, [facing] * count)
    camera = Camera(CameraModel(**changes), beacons, np.random.default_rng(0))
    return camera.observe(0.0, Pose())[0].tags


def test_noise_grows_with_distance_and_only_far_tags_flip():
    near, far, unflipped = sightings(1, 400), sightings(7, 400), sightings(7, 400, flips=False)
    # The centre is the mean of four corners, so its direction has half of their noise.
    assert near.positions[:, 1].std() == pytest.approx(0.00025, rel=0.15)
    assert far.positions[:, 1].std() == pytest.approx(7 * 0.00025, rel=0.15)
    assert far.positions[:, 0].std() > 25 * near.positions[:, 0].std()  # About the square of 7.
    flipped = [np.mean(tags.orientations[:, 1, 2] > 0) for tags in (near, far, unflipped)]
    assert flipped[0] == 0 and 0.1 < flipped[1] < 0.5 and flipped[2] < 0.05


def test_a_camera_that_is_turned_left_and_down_sees_tags_to_the_right_and_high():
    (position,) = sightings(2, corner_std=0.0, mount_error=(0.0, 0.02, 0.03)).positions
    assert position == pytest.approx([2, -0.06, 0.04], abs=0.002)


def test_a_camera_without_tags_is_refused():
    with pytest.raises(InputError, match="camera has no tags to see"):
        events_of(ScanEvent, cameras=(CameraModel(),))


def test_the_gyro_adds_up_to_the_true_turn_once_its_calibration_is_known():
    gyro = GyroModel(bias=0.02, scale=1.1, latency=0.01)
    samples, truths = events_of(GyroEvent, gyro=gyro), events_of(OdometryEvent)
    turn = sum(1.1 * (each.turn_rate - 0.02) / gyro.rate for each in samples)
    # Four standard deviations of the random walk, and two samples lost at the ends.
    bound = 4 * 1.1 * gyro.noise * math.sqrt(20) + 2 * 0.7 / gyro.rate
    assert abs(wrap(turn - truths[-1].truth.yaw + truths[0].truth.yaw)) < bound
    assert samples[0].arrival - samples[0].stamp == pytest.approx(0.01, abs=2e-6)
    assert len(events_of(GyroEvent, gyro=GyroModel(outages=((5, 10),)))) == 1500


@pytest.mark.parametrize("heading", [False, True])
def test_fixes_are_of_the_mount_with_their_share_of_outliers(heading):
    kit = FixModel(mount=Pose(0.5, 0, 1), heading=heading, rate=50, outliers=0.2, outlier_std=50)
    events = events_of(ScanEvent, fixes=(kit,))
    errors = np.array([np.subtract(e.scan.fix[:3], e.truth.compose(kit.mount)) for e in events])
    wild = np.hypot(errors[:, 0], errors[:, 1]) > 0.6
    assert wild.mean() == pytest.approx(0.2, abs=0.05)
    assert errors[~wild, :2].std() == pytest.approx(0.1, rel=0.1)
    expected = 0.05 if heading else math.nan
    assert wrap(errors[:, 2]).std() == pytest.approx(expected, rel=0.1, nan_ok=True)


def test_each_anchor_has_its_own_offset():
    plain, offset = (
        events_of(ScanEvent, duration=1, sensors=(SensorModel(anchor_offsets=offsets),))[0]
        for offsets in ((), (0.3, -0.1))
    )
    expected = np.where(plain.sources % 2, -0.1, 0.3)
    assert offset.scan.ranges - plain.scan.ranges == pytest.approx(expected)


def test_spinning_wheels_report_motion_that_a_parked_robot_does_not_make():
    odometry = OdometryModel(slips=((2, 4),), slip_turn_rate=0.0)
    events = events_of(OdometryEvent, duration=5, stops=((0, 9),), odometry=odometry)
    assert events[-1].pose == pytest.approx((0.6, 0, 0))
    assert events[-1].truth == events[0].truth


def test_further_devices_or_no_odometry_leave_the_rest_of_a_run_as_it_was():
    def run(**changes):
        return list(Simulation(Scenario(duration=2, **changes)).events())

    plain, other = run(), run(gyro=GyroModel(), fixes=(FixModel(),), has_odometry=False)
    assert {type(event) for event in plain} == {OdometryEvent, ScanEvent}
    truths = [(each.stamp, each.truth) for each in plain if isinstance(each, OdometryEvent)]
    assert [each for each in other if isinstance(each, TruthEvent)] == truths
    before, after = (
        [e.scan.ranges.tolist() for e in events if isinstance(e, ScanEvent) and not e.scan.fix]
        for events in (plain, other)
    )
    assert before == after
