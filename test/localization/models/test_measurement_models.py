"""What every measurement model must do. A new model joins by a line in `MODELS`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.derivatives import differences

from kalman_localization import BeaconMap, Options, Pose, Scan, SensorOptions
from kalman_localization.localization.models import catalog
from kalman_localization.localization.models.measurement import Sight, Targets
from kalman_localization.localization.models.observations import identify, observations_in
from kalman_localization.localization.models.system import System
from kalman_localization.localization.models.tag import MAP_ERROR_STDS
from kalman_localization.localization.models.view import VIEW_SIZE, View, view_of
from kalman_localization.localization.scan import Fix, Tags

MODELS = {
    "range": catalog.RANGE,
    "bearing": catalog.BEARING,
    "both": catalog.RANGE_BEARING,
    "radio": catalog.RADIO,
    "differences": catalog.DIFFERENCES,
    "heading": catalog.HEADING,
    "tag": catalog.TAG,
    "position": catalog.POSITION,
    "pose": catalog.POSE,
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
every_seed = pytest.mark.parametrize("seed", range(3))
ROWS = np.arange(4)


def scene(model, seed):
    """A miscalibrated view, four beacons ahead of it, and observations of them."""
    rng = np.random.default_rng(seed)
    view = np.array(View(0.5, -1.0, 0.3)) + rng.normal(0, 0.05, VIEW_SIZE)
    places, turns = rng.uniform((3, -1, 0), (6, 2, 2), (4, 3)), Rotation.random(4, seed).as_matrix()
    beacons = BeaconMap("abcd", places[:, :2], places[:, 2], None, turns, np.zeros(4))
    tags, fix = Tags(places, turns, np.array([0.8, 0.0, 0.6])), Fix(1.0, 2.0, 0.5)
    polar = rng.uniform(3, 6, 4), rng.uniform(-0.5, 0.5, 4)
    scan = Scan("beacons", 0.0, *polar, tags=tags, fix=fix)
    measured = model.among(model.read(scan, SensorOptions()), ROWS)
    return view, model.targets(beacons, ROWS, measured, 0.0), measured


@every_model
@every_seed
def test_the_jacobian_matches_finite_differences(model, seed):
    view, targets, measured = scene(model, seed)

    def sight(view):
        return Sight(View(*view), targets, measured.conditions)

    expected = differences(lambda view: model.expected(sight(view)), view)
    assert model.jacobian(sight(view)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("model", [catalog.RANGE, catalog.BEARING, catalog.RANGE_BEARING])
@every_seed
def test_locating_undoes_the_prediction(model, seed):
    view, targets, measured = scene(model, seed)
    view, targets = View(*view), targets._replace(rises=0.0)
    values = model.expected(Sight(view, targets, measured.conditions))
    polar = model.locate(view, measured._replace(values=values))
    local = (targets.points - view.position) * np.exp(-1j * view.heading)
    found, true = np.array(polar[:2]), np.array([np.abs(local), np.angle(local)])
    assert np.isfinite(found).sum() >= len(ROWS)
    assert found[np.isfinite(found)] == pytest.approx(true[np.isfinite(found)])


@every_model
def test_many_views_at_once_give_what_each_gives_alone(model):
    view, targets, measured = scene(model, 0)
    views = view + np.random.default_rng(0).normal(0, 0.1, (3, VIEW_SIZE))
    together = Sight(View(*views.T[:, :, None]), targets, measured.conditions)
    for number, each in enumerate(views):
        alone = Sight(View(*each), targets, measured.conditions)
        assert model.jacobian(together)[number] == pytest.approx(model.jacobian(alone))
        assert model.residuals(together, measured.values)[number] == pytest.approx(
            model.residuals(alone, measured.values)
        )


@every_seed
def test_the_jacobian_of_the_view_matches_finite_differences(seed):
    system = System(Options(), BeaconMap([], []))
    state = system.prior.mean + np.random.default_rng(seed).normal(0, 0.2, system.size)
    first = system.sensors["beacons"].first

    def view(state):
        return view_of(state.tolist(), first, Pose(0.3, -0.2, 0.4), (0.8, 0.1, -0.5))

    assert view(state)[1] == pytest.approx(differences(lambda x: view(x)[0], state), abs=1e-7)


def test_each_observation_of_a_mixed_scan_gets_the_model_of_what_it_measures():
    system = System(Options(), BeaconMap("abc", np.eye(3, 2)))
    ranges, bearings = np.array([[1, np.nan, 3, 4, np.nan], [np.nan, 0.2, 0.3, 0.4, np.nan]])
    scan, sensor = Scan("beacons", 0.0, ranges, bearings, "abcza"), system.sensors["beacons"]
    rows, unknown = identify(scan, sensor, system.beacons.index_of)
    groups = observations_in(scan, sensor, rows)
    assert [(seen.model, seen.rows) for seen in groups] == [
        (catalog.RADIO, [0]),
        (catalog.BEARING, [1]),
        (catalog.RANGE_BEARING, [2]),
    ]
    assert unknown == ["z"]


@every_seed
def test_the_jacobian_by_a_tags_error_in_the_map_matches_finite_differences(seed):
    view, (points, rises, turns), measured = scene(catalog.TAG, seed)

    def sight(errors):
        x, y, z, *turn = errors * MAP_ERROR_STDS
        moved = Targets(
            points + complex(x, y), rises + z, Rotation.from_rotvec(turn).as_matrix() @ turns
        )
        return Sight(View(*view), moved, measured.conditions)

    expected = differences(lambda errors: catalog.TAG.expected(sight(errors)), np.zeros(6), 1e-3)
    assert catalog.TAG.beacon_jacobian(sight(np.zeros(6)), None) == pytest.approx(
        expected, abs=1e-9
    )


def test_a_far_tag_that_flips_keeps_its_corners_to_within_their_noise():
    def read(yaw):
        facing = Rotation.from_euler("yz", [-np.pi / 2, yaw]).as_matrix()
        tags = Tags(np.array([[5.0, 0.0, 0.0]]), facing[None], np.array([1.0, 0.0, 0.0]))
        return catalog.TAG.read(
            Scan("camera", 0.0, np.ones(1), np.zeros(1), tags=tags), SensorOptions()
        )

    true, flipped = read(0.5), read(-0.5)
    assert ((true.values - flipped.values) ** 2 / true.variances).sum() < len(catalog.TAG.rows)
