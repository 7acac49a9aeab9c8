"""The learning step: what an update's residuals and corrections say about the noise."""

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.learning.beacon_states import NO_STATE, REPEATS_WITHOUT_STATE
from kalman_localization.localization.learning.sensor_noise import Samples
from kalman_localization.localization.se2 import wrap
from kalman_localization.localization.tracking import slip
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.separation import Subfilters, Suspect
from kalman_localization.localization.tracking.stack import Stack
from kalman_localization.localization.tracking.update import Solution

_LARGEST_WHITE_SQUARE = 9.0
_LARGEST_SLOW_SQUARE = 5.0
"""Normalized squares are cut off here: one bad beacon must not teach that all are bad."""
_LARGEST_LONG_SQUARE = 4.0
"""The same for a radio's range that reads long. Blocked paths would else widen the gate, which lets
in more of them, without end."""
_FAINTEST_INFORMATION = 1e-9
"""A slow error's variance that shrank by less than this was not observed."""
_CHANGE_OVER_GROWTH = 4.0
"""Of variances. The slow errors fade, so they show only about half of a change that lasts."""


def learn(prior: Belief, stack: Stack, solution: Solution, contested: bool) -> Belief:
    """The posterior belief."""
    posterior, options, seen = prior.copy(), stack.system.options, stack.seen
    posterior.mean, posterior.covariance = solution.posterior
    posterior.beacon_states = stack.beacon_states
    if stack.beacon_states.starts is not prior.beacon_states.starts:
        posterior.shrinkage = prior.shrinkage.keeping(
            stack.beacon_states.starts, prior.gaussian, prior.beacon_states
        )
    if not (options.adapt_noise and solution.optimal):
        posterior.sensor_noise = prior.sensor_noise.after(seen, None)
    else:
        posterior.motion_noise = prior.motion_noise.after_update(
            stack.prior, solution.posterior, stack.system.motion.disturbed
        )
        if prior.sensor_noise.is_due(seen):
            noise = prior.sensor_noise.after(seen, _samples(stack, solution))
            posterior.sensor_noise = noise.after_stamp(seen.sensor, stack.prior, solution.posterior)
        else:
            posterior.sensor_noise = prior.sensor_noise.skipping(seen)
    # Around a lone beacon, the models of the shrinkage drift too far apart to be compared.
    if solution.optimal and len(stack.beacon_states.starts) != 1:
        posterior.shrinkage, posterior.mean = posterior.shrinkage.applied(
            solution.posterior, stack.beacon_states, stack.system, prior.stamp
        )
    if doubts := _doubt_in_offsets(prior, posterior, stack):
        posterior = posterior.loosened(doubts)
    if options.relinearize or stack.beacon_states.places:
        posterior.covariance = _keeping_turn_unobservable(stack, posterior.gaussian)
    posterior.mean[2] = wrap(posterior.mean.item(2))
    posterior.subfilters = _separated(prior, posterior, stack, solution)
    # With rivals about, a hypothesis that is being dragged is more likely following a passer-by.
    testable = options.has_odometry and (prior.is_slipping or (solution.optimal and not contested))
    if options.robust and testable:
        return slip.guard(posterior, stack, solution)
    return posterior


def _doubt_in_offsets(prior: Belief, posterior: Belief, stack: Stack) -> dict[int, float]:
    """Variances for the anchors' offsets, when the slow errors prove larger than ever before.

    The offsets may have changed, as when the antenna is raised. Held at what the start
    taught, they would leave that change to the slow errors, and the ellipse wide for good. Beside
    another sensor they are not freed, as they would soak up that sensor's drift.
    """
    if not stack.seen.model.has_anchor_offsets or prior.lock_out.has_second_opinion(stack.seen):
        return {}
    sensor, model, states = stack.seen.sensor, stack.seen.model, stack.beacon_states
    before, after = (e.sensor_noise.of(sensor.name, model.rows[0]) for e in (prior, posterior))
    growth, doubts = _CHANGE_OVER_GROWTH * (after.highest_slow - before.highest_slow), {}
    for key in states.starts if growth else ():
        if key[:2] == (sensor.number, model):
            column = states.constant_columns(key, len(posterior.mean)).start
            unit = model.anchor_offset(stack.system.beacons, key[2]).std
            change = growth * stack.stated_noise.min() / unit**2
            doubts[column] = min(change, 1 - posterior.covariance.item(column, column))
    return doubts


def _keeping_turn_unobservable(stack: Stack, posterior: Gaussian) -> Array:
    """The covariance, with the correction of every point counted into the heading's lever arm.

    As in the invariant EKF (Barrau and Bonnabel). Without that, a lone beacon would seem to tell
    where around it the robot is, and those that it has mapped how the map is turned.
    """
    (mean, covariance), system, places = posterior, stack.system, stack.beacon_states.places
    if not (system.options.has_odometry or stack.seen.model.senses_heading or places):
        return covariance  # The heading has no part in the position.
    xs = [*range(0, system.motion.kinematic, 3)]
    xs += stack.beacon_states.place_columns(len(mean))[:, 0].tolist() if places else ()
    step, levers = (mean - stack.prior.mean).tolist(), np.zeros(len(mean))
    for x in xs:
        levers[x], levers[x + 1] = -step[x + 1], step[x]
    pair = np.array([levers, covariance[2] + covariance.item(2, 2) / 2 * levers])
    return covariance + pair.T.dot(pair[::-1])


def _separated(prior: Belief, posterior: Belief, stack: Stack, solution: Solution) -> Subfilters:
    """The subfilters have no states for slow errors, so to them those are noise."""
    size, shape = stack.system.motion.kinematic, stack.noise.shape
    variances = solution.noise.reshape(shape) + REPEATS_WITHOUT_STATE * stack.slow_stds**2
    rows = np.concatenate([solution.jacobian[:, :size], solution.innovations[:, None]], axis=1)
    seen, beacons, subfilters = stack.seen, stack.matches.beacons, prior.subfilters
    sources: dict[Suspect, int | None] = {row: at for at, row in enumerate(beacons) if row >= 0}
    if seen.model.shares_offset and len(beacons) == 2:  # Both tell the same difference.
        sources = dict.fromkeys(sources)
    if seen.model.senses_position:
        if prior.lock_out.has_second_opinion(seen):
            sources[seen.sensor.name] = None
        else:
            subfilters = subfilters.without_sensors()
    step = posterior.mean[:size] - prior.mean[:size]
    step[2] = wrap(step.item(2))
    whitened = rows.reshape(*shape, -1) / np.sqrt(variances)[..., None]
    return subfilters.updated(sources, whitened, step)


def _samples(stack: Stack, solution: Solution) -> list[Samples]:
    """For each row of the model. A beacon without states has inflated noise, and is left out."""
    sums, used = np.zeros((4, stack.noise.shape[1])), np.array(solution.accepted)
    if stack.slow_columns is not None:
        used &= stack.slow_columns[:, 0] != NO_STATE
    squares = np.minimum(solution.residuals**2 / stack.noise, _LARGEST_WHITE_SQUARE)
    if stack.seen.model.has_anchor_offsets:
        squares[(solution.residuals > 0) & (squares > _LARGEST_LONG_SQUARE)] = _LARGEST_LONG_SQUARE
    sums[0], sums[1] = used.dot(squares), used.dot(solution.redundancies)
    if stack.seen.model.shares_offset:  # Fitting it has taken up one of the observations.
        sums[1] *= 1 - 1 / len(solution.accepted)
    if (columns := stack.slow_columns) is not None:
        mean, covariance = solution.posterior
        left = covariance.diagonal()[columns]
        # A tempered gain may leave a slow error in more doubt than before, which is no sample.
        gained = np.maximum(stack.prior.covariance.diagonal()[columns] - left, 0.0)
        gained *= columns != NO_STATE
        expected = np.maximum(np.maximum(1 - left, gained), _FAINTEST_INFORMATION)
        squares = np.minimum(mean[columns] ** 2 / expected, _LARGEST_SLOW_SQUARE)
        sums[2], sums[3] = (gained * squares).sum(axis=0), gained.sum(axis=0)
    return [Samples(*row) for row in sums.T.tolist()]
