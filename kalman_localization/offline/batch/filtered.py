"""What the smoother takes from the filter's pass over a lap."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from kalman_localization.arrays import Array
from kalman_localization.localization.models.motion import NoiseScales
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.batch import paths
from kalman_localization.offline.batch.chain import Chain
from kalman_localization.offline.batch.pivot import along_arm
from kalman_localization.offline.batch.recording import Lap
from kalman_localization.offline.batch.terms import Anchor

_LEAP = 0.03
"""Metres by which the filter moved more than the odometry, in one message."""
_NOISE_WINDOW = 20.0
"""Seconds. It holds several of the stretches from which the filter learns the motion's noise."""


def with_nodes_at_leaps(chain: Chain, lap: Lap) -> Chain:
    """A parked robot has no nodes, but can be shoved, carried or given a pose."""
    placed = np.searchsorted(chain.stamps, [each.estimate.stamp for each in lap.placements])
    moved = np.searchsorted(chain.stamps, [each.since for each in lap.placements], side="right")
    steps = np.nan_to_num(np.abs(np.diff(paths.positions(lap.published()))))
    leaps = np.flatnonzero(steps - np.abs(np.diff(paths.positions(chain.odometry))) > _LEAP) + 1
    extra = np.concatenate([placed, np.minimum(moved, placed), leaps[: len(leaps) * chain.wheeled]])
    return chain._replace(nodes=np.union1d(chain.nodes, extra))


def start(lap: Lap, chain: Chain, pivot: Pose | None) -> tuple[Array, list[Anchor], list[int]]:
    """The filter's poses, except that each placement reaches back to when the robot was moved."""
    stamps, odometry = chain.stamps[chain.nodes], chain.odometry[chain.nodes]
    poses, anchors, cuts = lap.published()[chain.nodes], [], []
    previous = -1
    for (stamp, pose, covariance), since in lap.placements:
        node = int(np.searchsorted(stamps, stamp))
        first = min(max(int(np.searchsorted(stamps, since, side="right")), previous + 1), node)
        poses[first:node] = paths.compose(
            poses[node], paths.between(odometry[node], odometry[first:node])
        )
        if pivot:
            pose, covariance = along_arm(pose, covariance, pivot)
        anchors.append(Anchor(node, np.array(pose), np.array(covariance.rows())))
        cuts += [first] * (previous >= 0)
        previous = node
    return poses, anchors, cuts


def motion_noise(lap: Lap, at: Array) -> NoiseScales:
    """What the filter learned over the lap or, if that is more, around each of these times.

    Its last value tells only of the last seconds, and too little noise does the most harm.
    """
    table = np.reshape(lap.noise_scales, (-1, 1 + len(NoiseScales._fields)))
    stamps, scales = table[:, 0], table[:, 1:]
    window = np.ceil(_NOISE_WINDOW * len(stamps) / max(np.ptp(stamps), _NOISE_WINDOW))
    local = uniform_filter1d(scales, int(window), axis=0, mode="nearest")
    largest = np.maximum(local, scales.mean(axis=0))
    return NoiseScales(*paths.sample(stamps, largest, at).T)
