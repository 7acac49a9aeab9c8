"""The peers and the path through `init`, on a circle with known noise."""

import numpy as np
import pytest

pytest.importorskip("filterpy")

from benchmarks import from_the_bag
from benchmarks.real_runs.run import NO_ID, NO_ODOMETRY, Run, integrated
from kalman_localization import BeaconMap

NOISE = 0.05
POSTS = BeaconMap(list("012"), [(4.0, 0.0), (-3.0, 5.0), (-1.0, -4.0)])


def circling(kind):
    t, random = 100 + np.arange(100) / 10, np.random.default_rng(0)
    ones = np.ones(len(t))
    odometry = integrated(t, 0.05 * ones[1:], 0.02 * ones[1:], 0.5 * ones, 0.2 * ones)
    truth = odometry[:, :4]
    if kind == "fixes":
        fixes = np.column_stack([t, NO_ID * ones, random.normal(truth[:, 1:3], NOISE)])
        return Run(BeaconMap([], []), odometry, fixes, truth, NOISE, None, has_fixes=True)
    step, post = np.indices((len(t), len(POSTS))).reshape(2, -1)
    seen = (POSTS.points[post] - truth[step, 1:3] @ [1, 1j]) * np.exp(-1j * truth[step, 3])
    measured = random.normal(abs(seen), NOISE), random.normal(np.angle(seen), 0.01)
    return Run(POSTS, NO_ODOMETRY, np.column_stack([t[step], post, *measured]), truth, NOISE, 0.01)


@pytest.mark.parametrize("kind", ["fixes", "camera without odometry"])
def test_ours_and_the_best_peer_beat_the_error_of_one_measurement(kind):
    run = circling(kind)
    peer = min(from_the_bag.scored(each, run.truth, 0.0).rmse for each in from_the_bag.peers(run))
    ours = from_the_bag.scored(from_the_bag.ours(run), run.truth, 0.0).rmse
    assert max(peer, ours) < NOISE * 2**0.5
