"""Advice on errors that the filter learns only in part, and that the fits find whole."""

import pytest
from support.driving import follow
from support.mistaken import run_mistaken

from benchmarks import campaign
from benchmarks.ordinary.robots import draw_robot
from benchmarks.ordinary.surroundings import Crowded
from benchmarks.synthetic.mistakes import Case, play
from kalman_localization import BeaconMap, Localizer, Options, SensorOptions
from kalman_localization.localization.integrity.advice import advice_by_fit
from kalman_localization.localization.integrity.explanations.comparison import Comparison
from kalman_localization.localization.integrity.explanations.explainer import Explainer
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import Explanation, Mistake

CLOCK = Explanation(Mistake.CLOCK, "beacons", 0.2, 30.0)
MOUNT = Explanation(Mistake.MOUNT_X, "beacons", 0.2, 30.0)
SILENT, REFUTING = Comparison([], set()), Comparison([], {(Mistake.CLOCK, "beacons")})


def favouring(explanation):
    return Comparison([], set(), explanation)


def test_a_late_clock_is_advised_with_its_whole_value():
    advice = run_mistaken(Case("lidar", 61, Mistake.CLOCK, 0.22), 45.0).localizer.status.advice
    assert advice == pytest.approx({"beacons.time_offset": 0.22}, rel=0.2)


def test_the_ellipse_covers_what_the_filter_lacks_of_an_advised_mount():
    drive = run_mistaken(Case("lidar", 63, Mistake.MOUNT_Y, -0.162), 50.0)
    assert drive.localizer.status.advice == pytest.approx({"beacons.mount.y": -0.162}, rel=0.2)
    assert drive.score(after=40.0).inside >= 0.9


@pytest.mark.parametrize(
    ("rounds", "supported"),
    [
        ([favouring(CLOCK._replace(lead=500.0))], None),
        ([favouring(CLOCK._replace(lead=500.0)), REFUTING], None),
        ([Comparison([CLOCK], set(), CLOCK)] * 2 + [REFUTING], None),
        ([favouring(CLOCK), SILENT, favouring(CLOCK), SILENT], CLOCK),
        ([favouring(CLOCK), favouring(MOUNT), favouring(CLOCK)], None),
        ([favouring(CLOCK._replace(lead=10.0))] * 9, None),
        ([favouring(CLOCK)] * 2 + [REFUTING], CLOCK),
        ([favouring(CLOCK)] * 2 + [REFUTING] * 2, None),
    ],
    ids=[
        "once",
        "once and refuted",
        "named and refuted",
        "twice",
        "another between",
        "narrowly for long",
        "refuted once",
        "refuted",
    ],
)
def test_it_takes_several_clear_rounds_to_support_a_cause(rounds, supported):
    explainer = Explainer()
    for each in rounds:
        explainer._take(each)
    assert explainer.supported == supported


@pytest.mark.parametrize(("scale", "advice"), [(1.01, {}), (1.1, {"map": 1.1}), (0.76, {})])
def test_a_maps_scale_is_advised_only_as_far_as_the_filter_could_absorb_it(scale, advice):
    system = System(Options(), BeaconMap(["a"], [(0.0, 0.0)]))
    assert advice_by_fit(Explanation(Mistake.MAP_SCALE, "", scale, 30.0), system) == advice


def test_a_clock_must_also_lead_the_ordinary_errors_of_the_wheels():
    """This car's turn scale is 2% off what was learned, which the coarse grid of scales misses."""
    robot = Crowded(*draw_robot(400_095, 120.0))
    lidar = {"reflectors": robot.sensors["reflectors"]}
    assert not campaign.run(robot._replace(sensors=lidar)).localizer.status.advice


def test_advice_and_its_widening_end_once_the_clock_has_come_right():
    _, beacons, late = play(Case("lidar", 61, Mistake.CLOCK, 0.22), 300.0)
    _, _, right = play(Case("lidar", 61), 300.0)
    events = list(zip(late, right, strict=True))
    stated = SensorOptions(range_std=0.02, bearing_std=0.005)
    localizer = Localizer(beacons, Options(sensors={"beacons": stated}))
    half = len(events) // 2
    follow(localizer, [each for each, _ in events[:half]])
    assert localizer.status.advice.keys() == {"beacons.time_offset"}
    follow(localizer, [each for _, each in events[half:]])
    assert not localizer.status.advice and not any(localizer._monitor.unlearned)


def test_an_exact_mount_gets_no_advice_on_a_centimetre():
    options = Options(sensors={"beacons": SensorOptions(mount_std=0.0)})
    assert not advice_by_fit(MOUNT._replace(value=0.01), System(options, BeaconMap([], [])))
