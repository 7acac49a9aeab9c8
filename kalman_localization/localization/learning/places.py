"""States for the places of beacons that are being mapped, which make the filter an EKF-SLAM.

Only the beacons that were seen last have them, so a scan costs the same however large the map is.
The others wait in the `LiveMap`, and come back with the drift that they share with the state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array, Indices, Points
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.beacon_states import NO_STATE, PLACE, BeaconStates
from kalman_localization.localization.models.live_map import JITTER, LiveMap, in_common
from kalman_localization.localization.models.measurement import Sight

_USUAL_PLACES, _MOST_PLACES = 20, 40
"""That have states: after they have left the view, and while they are all in it."""


class Frame(NamedTuple):
    """The pose and the places in a state, which one drift moves together."""

    columns: Indices
    points: Points
    drift: Array
    """The largest that they can have in common."""
    by_drift: Array
    """What a drift does to each state. Those outside the frame go by their correlation with it."""

    @classmethod
    def of(cls, states: BeaconStates, state: Gaussian, beacons: LiveMap) -> "Frame":
        """The pose comes first."""
        columns = np.vstack([np.arange(PLACE), states.place_columns(len(state.mean))])
        points, flat = state.mean[columns[:, 0]] + 1j * state.mean[columns[:, 1]], columns.ravel()
        slopes, cross = beacons.by_drift(points).reshape(-1, PLACE), state.covariance[:, flat]
        weighted = np.linalg.solve(cross[flat] + JITTER * np.eye(len(flat)), slopes)
        drift = np.linalg.inv(slopes.T @ weighted)
        return cls(columns, points, (drift + drift.T) / 2, cross @ weighted)


def columns_of(states: BeaconStates, size: int, rows: Sequence[int], beacons: LiveMap) -> Indices:
    """Of the places of these beacons, or `NO_STATE`."""
    keys = (
        (row, doubt.serial) if (doubt := beacons.doubts.get(row)) else (row, -1) for row in rows
    )
    starts = np.array([states.places.get(key, NO_STATE) for key in keys], np.intp)[:, None]
    return np.where(
        starts == NO_STATE, NO_STATE, size - len(states.slow) + starts + np.arange(PLACE)
    )


def admitted(
    states: BeaconStates, state: Gaussian, rows: Sequence[int], beacons: LiveMap
) -> tuple[BeaconStates, Gaussian]:
    """With states for those of the beacons that may move, in place of the longest unseen."""
    keys = [(row, beacons.doubts[row].serial) for row in rows if row in beacons.doubts]
    places = {key: at for key, at in states.places.items() if key not in keys}
    in_sight = {key: states.places[key] for key in keys if key in states.places}
    states, idle = states._replace(places=places | in_sight), list(places)
    for key in [key for key in keys if key not in in_sight][: _MOST_PLACES - len(in_sight)]:
        states, state = _with(key, states, state, beacons)
        while idle and len(states.places) > _USUAL_PLACES:
            states, state = states.less(states.places[idle.pop(0)], PLACE, state)
    return states, state


def _with(
    key: tuple[int, int], states: BeaconStates, state: Gaussian, beacons: LiveMap
) -> tuple[BeaconStates, Gaussian]:
    (row, _), frame = key, Frame.of(states, state, beacons)
    point, doubt = beacons.points.item(row), beacons.doubts[row]
    shared = in_common(frame.drift, doubt.drift)
    cross = frame.by_drift @ shared @ beacons.by_drift(point).T
    place = Gaussian(np.array([point.real, point.imag, doubt.yaw]), beacons.covariance_of(row))
    return joined(states, state, key, place, cross)


def joined(
    states: BeaconStates, state: Gaussian, key: tuple[int, int], place: Gaussian, cross: Array
) -> tuple[BeaconStates, Gaussian]:
    """With one more place, whose covariance with the other states is `cross`."""
    covariance = np.block([[state.covariance, cross], [cross.T, place.covariance]])
    grown = states._replace(
        fading_rates=np.append(states.fading_rates, np.zeros(PLACE)),
        slow=np.append(states.slow, np.zeros(PLACE)),
        places={**states.places, key: len(states.slow)},
    )
    return grown, Gaussian(np.append(state.mean, place.mean), covariance)


def by_place(sight: Sight, by_view: Array) -> Array:
    """The derivatives of h. To move or turn a beacon is to do the opposite to the sensor."""
    x, y, heading = by_view[..., 0], by_view[..., 1], by_view[..., 2]
    offsets = sight.offsets[..., None]
    return -np.stack([x, y, heading + x * offsets.imag - y * offsets.real], axis=-1)


class LinearizedPairs(NamedTuple):
    """Pairs of an observation and a beacon, over the view, the places in the state and a drift."""

    innovations: Array
    jacobians: Array
    noise: Array
    covariance: Array


def with_places(
    pairs: LinearizedPairs,
    rows: Indices,
    sight: Sight,
    by_state: Array,
    belief: tuple[BeaconStates, Gaussian],
    beacons: LiveMap,
) -> LinearizedPairs:
    """For the gate, which must know that a place and the pose share most of their error."""
    (states, (mean, covariance)), (innovations, by_view, noise, _) = belief, pairs
    distinct, which = np.unique(rows, return_inverse=True)
    columns, slopes = (
        columns_of(states, len(mean), distinct.tolist(), beacons),
        by_place(sight, by_view),
    )
    held = np.flatnonzero(columns[:, 0] != NO_STATE)
    into = np.zeros((len(distinct), PLACE, 2 * len(held) + PLACE))
    own, gaps = np.zeros((len(distinct), PLACE, PLACE)), np.zeros((len(distinct), 2))
    into[held[:, None], [0, 1], np.arange(2 * len(held)).reshape(-1, 2)] = 1.0
    gaps[held] = mean[columns[held, :2]] - beacons.xy[distinct[held]]
    picked = np.vstack([by_state, np.eye(len(mean))[columns[held, :2].ravel()]])
    joint = np.zeros((len(picked) + PLACE,) * 2)
    joint[:-PLACE, :-PLACE] = picked @ covariance @ picked.T
    waiting = {at: row for at, row in enumerate(distinct.tolist()) if row in beacons.doubts}
    if waiting := {at: row for at, row in waiting.items() if columns[at, 0] == NO_STATE}:
        frame = Frame.of(states, Gaussian(mean, covariance), beacons)
        shared = frame.drift
        for row in waiting.values():
            shared = in_common(shared, beacons.doubts[row].drift)
        joint[-PLACE:, -PLACE:] = shared
        joint[:-PLACE, -PLACE:] = cross = picked @ frame.by_drift @ shared
        joint[-PLACE:, :-PLACE] = cross.T
        for at, row in waiting.items():
            into[at, :, -PLACE:] = by_drift = beacons.by_drift(beacons.points[row])
            own[at] = beacons.covariance_of(row) - by_drift @ shared @ by_drift.T
    return LinearizedPairs(
        innovations - (slopes[..., :2] @ gaps[which, :, None])[..., 0],
        np.concatenate([by_view, slopes @ into[which]], axis=-1),
        noise + (slopes @ own[which] * slopes).sum(axis=-1),
        joint,
    )
