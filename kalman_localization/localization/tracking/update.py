"""The update step: gate and weigh the stacked matches, then x += K (z - h) in Joseph form."""

import math
from typing import NamedTuple

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gating import chi_square_limit
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.filters.information import information_gain
from kalman_localization.filters.kalman import joseph_covariance
from kalman_localization.localization.learning.sensor_noise import TAIL_LEVEL, TAILS
from kalman_localization.localization.tracking.considered import Restraint
from kalman_localization.localization.tracking.gating import innovation_covariances, nis_of
from kalman_localization.localization.tracking.stack import Matches, Stack

_USUAL_SLOW_ERROR = 2.0
"""The mean square of a beacon's slow errors, up to which it keeps its full weight."""
_BLOCKED = 4.0
"""The normalized square from which a long range loses weight this many times as fast."""
_REJECTED = 1e30
"""A factor on the noise that takes a match out of the update, to rounding."""
_LINEAR_STEP = 0.05
"""Radians by which a correction may change a line of sight before it is linearized again."""
_MOST_ITERATIONS = 6
"""It bounds the work for one scan."""
_MOST_OUTVOTED, _FEWEST_VOTERS = 4, 3
"""Matches of one scan that the others may reject, and how many others that takes."""
_ROUNDING = 1e-6


class Outcome(NamedTuple):
    """How each match fared."""

    matches: Matches
    accepted: list[bool]
    innovations: Array
    nis: list[float]

    @property
    def log_likelihood(self) -> float:
        """Under Student's t, up to a constant. Gated matches count too."""
        tails = sum(math.log1p(each / TAILS) for each in self.nis)
        return -(TAILS + self.innovations.shape[1]) / 2 * tails


NOTHING_MATCHED = Outcome(Matches([], []), [], np.zeros((0, 1)), [])


class Solution(NamedTuple):
    """The posterior, and what the noise is learned from."""

    posterior: Gaussian
    accepted: list[bool]
    innovations: Array
    jacobian: Array
    noise: Array
    gain: Array
    """Before any state was held back, which would leave its share in the residuals."""
    optimal: bool
    """False if states were considered. The residuals then say little about the noise."""

    @property
    def residuals(self) -> Array:
        """What is left of the innovations."""
        left = self.innovations - self.jacobian.dot(self.gain.dot(self.innovations))
        return left.reshape(len(self.accepted), -1)

    @property
    def redundancies(self) -> Array:
        """The share of each row that did not go into the state."""
        return 1 - (self.jacobian * self.gain.T).sum(axis=1).reshape(len(self.accepted), -1)


def update(stack: Stack, restraint: Restraint) -> tuple[Solution | None, Outcome]:
    """There is no solution if every match is gated."""
    options, (innovations, jacobian, noise) = stack.system.options, stack.at_prior
    nis = _nis(innovations, innovation_covariances(jacobian, stack.prior.covariance, noise))
    gate = chi_square_limit(options.gate_probability, innovations.shape[1])
    accepted, solution = [each < gate for each in nis], None
    if options.robust and not all(accepted) and stack.seen.identified:
        tails = np.maximum(noise, TAIL_LEVEL * stack.stated_noise)
        spreads = innovation_covariances(jacobian, stack.prior.covariance, tails)
        accepted = [each < gate for each in _nis(innovations, spreads)]
    if any(accepted):
        inflations = _inflations(stack, nis) if options.robust else 1.0
        factors = np.where(accepted, inflations, _REJECTED)[:, None]
        solution = _solve(stack, accepted, factors, restraint)
        for _ in range(_MOST_OUTVOTED if options.robust and stack.seen.identified else 0):
            if (outlier := _outvoted(stack, solution, gate)) is None:
                break
            accepted[outlier], factors[outlier] = False, _REJECTED
            solution = _solve(stack, accepted, factors, restraint)
    return solution, Outcome(stack.matches, accepted, innovations, nis)


def _outvoted(stack: Stack, solution: Solution, gate: float) -> int | None:
    """The match that the others contradict most, if any (Baarda's data snooping).

    A wide prior lets outliers through the gate, and the calibration would keep their error.
    """
    if sum(solution.accepted) <= _FEWEST_VOTERS:
        return None
    count, rows = stack.noise.shape
    noise = solution.noise.reshape(count, rows)
    jacobians, gains = (
        each.reshape(count, rows, -1) for each in (solution.jacobian, solution.gain.T)
    )
    left = (1 + _ROUNDING) * np.eye(rows) - jacobians @ gains.swapaxes(1, 2)
    tails = np.sqrt(np.maximum(TAIL_LEVEL * stack.stated_noise / noise, 1.0))
    misfits = _nis(solution.residuals / tails, left * noise[:, None, :])
    return misfits.index(max(misfits)) if max(misfits) > gate else None


def _inflations(stack: Stack, nis: list[float]) -> list[float]:
    """Factors on each match's noise that make the likelihood Student's t, so that tails pull less.

    A beacon's slow errors would soak up its having been moved, so their excess counts against it.
    """
    rows = len(stack.seen.model.rows)
    usual = _USUAL_SLOW_ERROR * max(rows, 2)
    # With a lone anchor, no other range would show that the robot has drifted away from it.
    if stack.seen.model.has_anchor_offsets and len(stack.system.beacons) > 1:
        nis = np.maximum(nis, _blockage(stack)).tolist()
    squares = np.square(stack.slow_errors).sum(axis=1).tolist()
    return [
        max((TAILS + each) / (TAILS + rows), 1.0) * max(slow / usual, 1.0) ** 2
        for each, slow in zip(nis, squares, strict=True)
    ]


def _blockage(stack: Stack) -> Array:
    """What stands in for the NIS of a range that is too long, as one round an obstacle is.

    Such errors come in runs, which would drag the pose. A vague prior is no excuse for them, as
    the offsets would keep what it lets in.
    """
    excess = np.maximum(stack.at_prior.innovations, 0.0)
    squares = (excess**2 / (stack.noise + stack.slow_stds**2)).ravel()
    return _BLOCKED * (squares - _BLOCKED + 1)


def _nis(innovations: Array, covariances: Array) -> list[float]:
    """For the usual few small blocks, writing the inverse out is several times as fast."""
    if innovations.shape[1] != 2:
        return nis_of(innovations, covariances).tolist()
    blocks = zip(*innovations.T.tolist(), *covariances.reshape(-1, 4).T.tolist(), strict=True)
    return [
        (d * u * u - 2 * b * u * v + a * v * v) / (a * d - b * b) for u, v, a, b, _, d in blocks
    ]


def _solve(stack: Stack, accepted: list[bool], factors: Array, restraint: Restraint) -> Solution:
    """The iterated Kalman update: linearize again while the step is too long for one try.

    Iterations that do not settle can run far away. The first step is then used instead, as the
    gate bounds its size.
    """
    (mean, covariance), linearized = stack.prior, stack.at_prior
    narrowed = restraint.narrowed(covariance)
    nearest = min(stack.reaches.tolist())
    innovations, last_step = linearized.innovations.ravel(), [0.0, 0.0, 0.0]
    jacobian = linearized.jacobian.reshape(len(innovations), -1)
    optimal, solutions = not restraint.considered, []
    for _ in range(_MOST_ITERATIONS):
        noise = (linearized.noise * factors).ravel()
        if stack.seen.model.shares_offset:
            innovations, jacobian = _centred(innovations, noise), _centred(jacobian, noise)
        whole_gain = _gain(narrowed, jacobian, noise)
        gain = whole_gain.copy()
        gain[[*restraint.considered, *restraint.unexcited], :] = 0.0
        step = gain.dot(innovations)
        posterior = Gaussian(mean + step, joseph_covariance(covariance, gain, jacobian, noise))
        pose_step = step[:3].tolist()
        swing = math.dist(pose_step[:2], last_step[:2]) / nearest + abs(pose_step[2] - last_step[2])
        if not math.isfinite(swing):
            raise FloatingPointError("the update is not finite")
        solutions.append(
            Solution(posterior, accepted, innovations, jacobian, noise, whole_gain, optimal)
        )
        if swing < _LINEAR_STEP or not stack.system.options.relinearize:
            return solutions[-1]
        linearized, last_step = stack.linearize(posterior), pose_step
        jacobian = linearized.jacobian.reshape(jacobian.shape)
        # The covariance is still the prior's, in which a turn about a beacon swings the prior's
        # positions. Without these levers, a lone or a new beacon would seem to reveal that turn.
        x, y = np.vstack([(0, 1), stack.beacon_states.place_columns(len(mean))[:, :2]]).T
        jacobian[:, 2] += jacobian[:, y].dot(step[x]) - jacobian[:, x].dot(step[y])
        innovations = linearized.innovations.ravel() + jacobian.dot(step)
    return solutions[0]


def _centred(rows: Array, noise: Array) -> Array:
    """Less the offset that they share. A row with little weight must have as little say in it."""
    return rows - np.average(rows, axis=0, weights=1 / noise)


def _gain(covariance: Array, jacobian: Array, noise: Array) -> Array:
    """K = P H' (H P H' + R)^-1. With more rows than states, the information form is cheaper."""
    if len(noise) > len(covariance):
        return information_gain(covariance, jacobian, noise)
    cross = jacobian.dot(covariance)
    spread = cross.dot(jacobian.T)
    spread.ravel()[:: len(noise) + 1] += noise
    return cross.T.dot(np.linalg.inv(spread))
