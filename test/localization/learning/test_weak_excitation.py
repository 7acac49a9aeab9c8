"""Nothing is to be learned where the data do not excite it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm
from support.driving import drive, hall

from benchmarks.campaign import run
from benchmarks.ordinary.robots import draw_robot
from benchmarks.simulated import evaluate
from benchmarks.synthetic.cases import cases
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.learning.beacon_states import BeaconStates
from kalman_localization.localization.learning.shrinkage import Shrinkage
from kalman_localization.localization.models.radio import Radio
from kalman_localization.localization.models.system import System
from kalman_localization.localization.options import PLAIN_EKF, Options
from kalman_localization.simulation.controls import miscalibrate


def root_mean_square(values):
    return np.sqrt(np.mean(np.square(values)))


def lone_anchor(seed):
    sensor = {"kind": "range-only", "max_range": 30.0, "rate": 5.0}
    return hall(60.0, sensor, seed=seed, beacon_count=1, arena=8.0)


def test_a_lone_anchor_does_not_turn_the_pose_about_itself():
    ours = [drive(lone_anchor(seed)).score() for seed in range(4)]
    plain = [drive(lone_anchor(seed), **PLAIN_EKF).score() for seed in range(4)]
    ours_rmse, plain_rmse = (root_mean_square([s.rmse for s in each]) for each in (ours, plain))
    assert ours_rmse <= 1.2 * plain_rmse
    assert min(each.inside for each in ours) >= 0.9


def test_a_lone_anchor_and_bad_wheels_still_give_an_honest_ellipse():
    assert np.mean([drive(miscalibrate(lone_anchor(s))).score().inside for s in range(3)]) >= 0.9


@pytest.mark.parametrize("kind", ["range-bearing", "range-only", "bearing-only"])
def test_a_calibrated_robot_is_within_a_fifth_of_the_plain_filter_in_its_first_minute(kind):
    runs = [hall(60.0, {"kind": kind, "rate": 5.0}, seed=seed) for seed in (21, 22)]
    ours, plain = (
        root_mean_square([drive(each, **options).score().rmse for each in runs])
        for options in ({}, PLAIN_EKF)
    )
    assert ours <= 1.2 * plain


@pytest.mark.parametrize("offset", [0.0, 0.005, 0.05])
def test_shrinking_loses_no_evidence(offset):
    """A linear filter measures the bearing offset, with and without being shrunk at each step."""
    system, random = System(Options(), BeaconMap([], [])), np.random.default_rng(0)
    column = system.sensors["beacons"].column("bearing_offset")
    (plain, covariance), shrunk, shrinkage = system.prior, system.prior.mean, Shrinkage()
    for step in range(50):
        gain = covariance[:, column] / (covariance[column, column] + 0.02**2)
        measured = random.normal(offset, 0.02)
        plain, shrunk = (mean + gain * (measured - mean[column]) for mean in (plain, shrunk))
        covariance = covariance - np.outer(gain, covariance[column])
        state = Gaussian(shrunk, covariance)
        shrinkage, shrunk = shrinkage.applied(state, BeaconStates(), system, 10.0 * step)

    pulled = covariance[column, column] * shrinkage.pull[column]
    assert shrunk[column] + pulled == pytest.approx(plain[column], abs=1e-9)
    posterior = norm(plain[column], covariance[column, column] ** 0.5)
    prior = norm(0.0, system.prior.covariance[column, column] ** 0.5)
    odds = (0.1 + 0.03) * posterior.pdf(0.0) / prior.pdf(0.0)  # Savage-Dickey, for both spikes.
    assert pulled == pytest.approx(plain[column] * odds / (1 + odds), abs=1e-9)


def test_a_sensors_exact_calibration_does_not_hold_its_wrong_mount_in_place():
    system = System(Options(), BeaconMap([], []))
    mean, covariance = system.prior.mean.copy(), system.prior.covariance / 100**2
    column = system.sensors["beacons"].column("mount_y")
    covariance[column, column], mean[column] = 0.01**2, 0.05
    _, shrunk = Shrinkage().applied(Gaussian(mean, covariance), BeaconStates(), system, 0.0)
    assert shrunk[column] == pytest.approx(0.05, abs=0.01)


def test_an_anchor_that_gives_up_its_states_leaves_the_offsets_where_they_were():
    """After a dark stretch, this robot's camera takes an idle anchor's states.

    Its radios have no offsets, so none may end up further from zero than their noise.
    """
    robot = draw_robot(80068, 240.0)
    localizer = run(robot, until=146.0, check_integrity=False).localizer
    offsets = [localizer.calibration()["radios.range_offset"], *localizer.range_offsets().values()]
    assert max(abs(each.value) for each in offsets) < robot.sensors["radios"].noise


@pytest.mark.parametrize("staying", [0, 2])
def test_giving_up_beacons_loses_no_evidence(staying):
    """Three anchors are measured, so that only their sums with the sensor's offset are known."""
    system, random = System(Options(), BeaconMap([], [])), np.random.default_rng(0)
    keys = [(0, Radio(), row) for row in range(3)]
    beacons, (mean, covariance), columns = BeaconStates().assign(system.prior, keys, np.ones(3), 0)
    offset = system.sensors["beacons"].column("range_offset")
    for anchor in columns[:, 1]:
        row = np.eye(len(mean))[offset] + 0.1 * np.eye(len(mean))[anchor]
        gain = covariance @ row / (row @ covariance @ row + 0.01**2)
        mean = mean + gain * (random.normal(0, 0.01) - row @ mean)
        covariance = covariance - np.outer(gain, row @ covariance)
    shrinkage, shrunk = Shrinkage().applied(Gaussian(mean, covariance), beacons, system, 0.0)

    pull = shrinkage.keeping(keys[:staying], Gaussian(shrunk, covariance), beacons).pull
    left = [offset, *columns[:staying, 1]]
    pulls = [pull[offset], *(pull[key, 0] for key in keys[:staying])]
    assert abs(shrunk[offset]) < abs(mean[offset]) / 2
    assert shrunk[left] + covariance[np.ix_(left, left)] @ pulls == pytest.approx(mean[left])


def test_a_miscalibrated_sensor_is_still_learned():
    scenario = hall(30.0)
    wrong = replace(scenario.sensors[0], range_scale=1.03, bearing_offset=0.04)
    learned = drive(replace(scenario, sensors=(wrong,))).localizer.calibration()
    for name, true in {"beacons.range_scale": 1.03, "beacons.bearing_offset": 0.04}.items():
        assert abs(learned[name].value - true) < 3 * learned[name].std


def test_precise_ranges_from_outside_the_anchors_keep_the_learned_noise_steady():
    """The tempered gain adds to the slow errors' variance, which is no negative sample."""
    (case,) = (c for c in cases() if c.labels[:4] == ["2 m", "0.05 m/s", "range-only", "ids"])
    creeping = case._replace(scenario=replace(case.scenario, duration=8.0))
    assert evaluate(creeping, 11, {}).score.max_error < 6 * case.scenario.sensors[0].range_std
