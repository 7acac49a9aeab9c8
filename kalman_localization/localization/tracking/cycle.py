"""One cycle of the filter: predict, gate and associate, update, learn."""

from typing import NamedTuple

from kalman_localization.localization.models.observations import Observations
from kalman_localization.localization.models.range import rules_out_depth
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.hypotheses import Survivors, associate
from kalman_localization.localization.tracking.learning_step import learn
from kalman_localization.localization.tracking.prediction import Motion, predict
from kalman_localization.localization.tracking.repeats import RepeatDiscount
from kalman_localization.localization.tracking.stack import Matches, Stack
from kalman_localization.localization.tracking.update import NOTHING_MATCHED, Outcome, update


class Track(NamedTuple):
    """All that one cycle hands to the next."""

    beliefs: list[Belief]
    """The hypotheses, best first."""
    repeats: RepeatDiscount = RepeatDiscount()


def cycle(
    track: Track, motion: Motion, seen: Observations, system: System
) -> tuple[Track, Outcome]:
    """The track after a scan, and how the scan fared under the best hypothesis."""
    priors = [_without_depth(predict(belief, motion, system), seen) for belief in track.beliefs]
    children, repeats = associate(priors, seen, system, track.repeats)
    survivors = Survivors()
    for score, prior, matches in survivors.worth_updating(children):
        survivors.add(score, *_correct(prior, seen, matches, system, len(children) > 1))
    return Track(survivors.beliefs, repeats), survivors.outcome


def _correct(
    prior: Belief, seen: Observations, matches: Matches, system: System, contested: bool
) -> tuple[Belief, Outcome]:
    posterior, outcome = prior.copy(), NOTHING_MATCHED
    if matches.beacons:
        stack = Stack(prior, seen, matches, system)
        solution, outcome = update(stack)
        if solution is not None:
            posterior = learn(prior, stack, solution, contested)
    posterior.lock_out = prior.lock_out.after_scan(
        any(outcome.accepted), prior.stamp, seen.sensor.number
    )
    return posterior, outcome


def _without_depth(belief: Belief, seen: Observations) -> Belief:
    """Fix `range_depth` for good once the sensor proves to be no camera."""
    depth = seen.sensor.column("range_depth")
    if belief.covariance.item(depth, depth) and rules_out_depth(seen.measured):
        return belief.pinned(depth, seen.sensor.options.range_depth)
    return belief
