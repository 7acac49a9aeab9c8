"""One cycle of the filter: predict, gate and associate, update, learn."""

from typing import NamedTuple

from kalman_localization.localization.models.observations import UNNAMED, Observations
from kalman_localization.localization.models.system import System
from kalman_localization.localization.tracking import unknown_heading
from kalman_localization.localization.tracking.belief import Belief
from kalman_localization.localization.tracking.considered import restraint_on
from kalman_localization.localization.tracking.hypotheses import Child, Matcher, Survivors
from kalman_localization.localization.tracking.introduction import introduce
from kalman_localization.localization.tracking.learning_step import learn
from kalman_localization.localization.tracking.prediction import Motion, predict
from kalman_localization.localization.tracking.repeats import RepeatDiscount
from kalman_localization.localization.tracking.slip import slipped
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
    beliefs = unknown_heading.regrouped(track.beliefs, motion.odometry, seen, system)
    priors = [introduce(predict(belief, motion, system), seen, system) for belief in beliefs]
    if priors[0].pivot is not None:
        seen = unknown_heading.from_pivot(seen, priors[0].pivot)
    matcher = Matcher(priors, seen, system, track.repeats)
    gripping = _read(matcher.children(), matcher, motion)
    guard, accepted = priors[0].lock_out, sum(gripping[1].accepted)
    may_slip = system.options.robust and seen.model.senses_position
    if not (may_slip and guard.has_collapsed(accepted, seen)):
        return gripping

    def read_by(prior: Belief) -> tuple[Track, Outcome]:
        """Ids leave no other way to read the scan, so there is no rival to carry along."""
        alone = Matcher([prior], seen, system, track.repeats)
        return _read(alone.children(), alone, motion)

    # Among rivals, what fails the gate is left unmatched, which hides by how much it fails.
    gripped, outcome = read_by(priors[0]) if seen.identified and len(priors) > 1 else gripping
    if gripped.beliefs[0].lock_out.fault_of(seen).rules_out_slip(seen, system.options.has_odometry):
        return gripping
    if (slip := guard.slip(priors[0], seen, system.options.has_gyro)) is None:
        return gripping
    if_slipped = slipped(priors[0], slip, system)
    if_slipped.score = guard.log_odds(seen)
    if not seen.identified:
        return _read(matcher.children_with(if_slipped), matcher, motion)
    slipping = read_by(if_slipped)
    is_witnessed = sum(slipping[1].accepted) >= guard.witnesses_needed(seen) + accepted
    gain = slipping[1].log_likelihood - outcome.log_likelihood
    odds = if_slipped.score + guard.voices(seen) * gain
    return slipping if is_witnessed and odds > 0 else gripping


def _read(children: list[Child], matcher: Matcher, motion: Motion) -> tuple[Track, Outcome]:
    survivors, seen, system = Survivors(), matcher.seen, matcher.system
    contested = len(children) > 1 and UNNAMED in seen.beacons
    for score, prior, matches in survivors.worth_updating(children):
        survivors.add(score, *_correct(prior, seen, matches, motion, system, contested))
    return Track(survivors.beliefs, matcher.repeats), survivors.outcome


def _correct(
    prior: Belief,
    seen: Observations,
    matches: Matches,
    motion: Motion,
    system: System,
    contested: bool,
) -> tuple[Belief, Outcome]:
    posterior, outcome = prior.copy(), NOTHING_MATCHED
    if matches.beacons:
        stack = Stack(prior, seen, matches, system)
        solution, outcome = update(stack, restraint_on(stack, prior, motion.is_manoeuvring))
        if solution is not None:
            posterior = learn(prior, stack, solution, contested)
    if seen.model.senses_position:
        posterior.lock_out = prior.lock_out.after_scan(outcome, seen, prior)
    return posterior, outcome
