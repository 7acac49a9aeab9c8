"""Whether a run can be trusted, in plain words, and if not, why."""

from typing import NamedTuple

from kalman_localization.inputs.sensors.catalog import gives_fixes, hears_satellites
from kalman_localization.localization.models.system import System
from kalman_localization.localization.results import SensorStatus, State
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.replay.account import Account
from kalman_localization.offline.replay.no_pose import cause_of_no_pose

_MOST_DOUBT = 0.2
"""The share of the time in doubt up to which the rest of a run still counts as sound."""
_MOST_LISTED = 5
"""Stretches of time in one sentence."""
_HARDLY_USED = 0.1
"""The share of a sensor's observations."""
_SHORTEST_RUN = 30.0
"""Seconds that it takes to name most mistakes."""
_FAR, _CERTAIN = 2.0, 3.0
"""Standard deviations of a calibration's prior, and of its estimate."""


class Verdict(NamedTuple):
    """`sentences` begin with the verdict itself, and go on with its reasons."""

    trusted: bool
    sentences: list[str]


def verdict_on(feed: Feed, account: Account) -> Verdict:
    """It rests on the data alone, and never on the truth."""
    causes = [cause.message for cause in feed.pipeline.causes()]
    trusted, sentence = _judge(feed, account, bool(causes))
    if causes:
        reasons = [f"{'Still to fix' if trusted else 'The likeliest cause'}: {causes[0]}."]
        reasons += [f"Also possible: {each}." for each in causes[1:]]
    else:
        reasons = [] if trusted else _unexplained(feed, account.poses)
    reasons += [f"Advice: {each}." for each in _advice(feed)]
    notes = [*_quality(account), *_unused_sensors(feed), *_far_from_start(feed), *_unchecked(feed)]
    return Verdict(trusted, [sentence, *reasons, *notes])


def _judge(feed: Feed, account: Account, has_mistake: bool) -> tuple[bool, str]:
    status = feed.pipeline.localizer.status
    if not account.poses:
        return False, "This run gave no pose."
    if not any(each.accepted for each in status.sensors.values()):
        return False, "This run cannot be trusted: no observation was used to correct the pose."
    wrong = _merged(feed.diagnostics.doubts + [[j.since, j.time] for j in account.jumps])
    if misled := [jump for jump in account.jumps if not jump.carried]:
        worst = max(misled, key=lambda jump: abs(jump.shift))
        return False, (
            f"This run cannot be trusted: at {worst.time:.0f} s the pose had to be moved by "
            f"{abs(worst.shift):.2f} m, where its protection level had been {worst.level:.2f} m. "
            f"It may have been wrong {_when(wrong, feed.elapsed)}."
        )
    if not wrong and has_mistake:
        return True, "This run can be trusted, although its set-up has a mistake."
    if not wrong and (gated := [name for name, s in status.sensors.items() if _is_gated(s)]):
        return True, f"This run can be trusted, although {gated[0]} disagrees with the pose."
    if not wrong and status.advice:
        return True, "This run can be trusted, although its set-up could be improved."
    if not wrong and feed.elapsed < _SHORTEST_RUN:
        return True, "This run can be trusted, but it is too short to reveal every mistake."
    if not wrong:
        return True, "This run can be trusted: the data agree with the map and the set-up."
    when, what = _when(wrong, feed.elapsed), "the data contradicted the pose or the model"
    if status.state is State.TRACKING and _share(wrong, feed.elapsed) < _MOST_DOUBT:
        return True, f"This run can be trusted, except {when}, when {what}."
    return False, f"This run cannot be trusted: {what} {when}."


def stretches(episodes: list[list[float]], most: int) -> str:
    """Episodes in words, such as "at 3 s and from 10 to 14 s"."""
    ends = [(f"{first:.0f}", f"{last:.0f}") for first, last in episodes]
    parts = [
        f"at {first} s" if first == last else f"from {first} to {last} s" for first, last in ends
    ]
    if len(parts) > most:
        parts[most - 1 :] = [f"{len(parts) - most + 1} more times until {ends[-1][1]} s"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _merged(episodes: list[list[float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for first, last in sorted(episodes):
        if merged and first <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], last)
        else:
            merged.append([first, last])
    return merged


def _share(episodes: list[list[float]], duration: float) -> float:
    return sum(last - first for first, last in episodes) / (duration or 1.0)


def _when(episodes: list[list[float]], duration: float) -> str:
    share = max(_share(episodes, duration), 0.01)
    return f"for {share:.0%} of the time, {stretches(episodes, _MOST_LISTED)}"


def _quality(account: Account) -> list[str]:
    if not account.localized:
        return ["The robot was never localized."] * bool(account.poses)
    return [
        f"The robot was localized for {account.localized / account.poses:.0%} of its poses. By "
        f"the filter's own account, their error is about {account.expected_error:.2g} m. Their "
        f"protection level was {account.level(0.5):.2g} m at the median, and at most "
        f"{account.level(0.95):.2g} m for 95% of them."
    ]


def _is_gated(sensor: SensorStatus) -> bool:
    return sensor.accepted < _HARDLY_USED * (sensor.accepted + sensor.gated)


def _unused_sensors(feed: Feed) -> list[str]:
    sentences = []
    for name, each in feed.pipeline.localizer.status.sensors.items():
        share = each.accepted / max(each.accepted + each.gated, 1)
        if not each.accepted:
            sentences.append(f"No observation from {name} was used.")
        elif _is_gated(each):
            sentences.append(f"Only {share:.1%} of the observations from {name} were used.")
        if _is_gated(each) and hears_satellites(feed.pipeline.settings.sensors[name]):
            sentences.append("Check that the datum is the origin of this map.")
    return sentences


def _unexplained(feed: Feed, poses: int) -> list[str]:
    standing = [f"{each.name}: {each.message}." for each in feed.diagnostics.latest if each.level]
    if not poses:
        return [f"The cause: {cause_of_no_pose(feed)}.", *standing]
    return [
        "No single mistake in the set-up explains this. Check the map, the mounts and the clocks.",
        *standing,
    ]


def _unchecked(feed: Feed) -> list[str]:
    """What the data of this kind of robot cannot contradict."""
    sensors = feed.pipeline.settings.sensors
    if len(sensors) == 1 and all(map(gives_fixes, sensors.values())):
        return [
            "Position fixes are the only sensor, so an error that all of them share cannot show, "
            "such as a wrong origin or a receiver's drift. State their whole error in position_std "
            "if the messages give none."
        ]
    if feed.pipeline.settings.has_odometry or not feed.pipeline.has_only_ranges():
        return []
    return [
        "Ranges without odometry cannot check the map itself: a mirror image of it fits equally "
        "well, and an error in an anchor's position can pass for an antenna delay. Check that the "
        "trajectory goes where the robot went."
    ]


def _advice(feed: Feed) -> list[str]:
    (calibration,) = (each for each in feed.diagnostics.latest if each.name == "calibration")
    return [each.message for each in calibration.faults]


def _far_from_start(feed: Feed) -> list[str]:
    localizer = feed.pipeline.localizer
    starts = System(feed.pipeline.settings, localizer.beacons).starts
    return [
        f"{name} was learned as {value:.3g} +/- {std:.1g}, far from its configured value of "
        f"{start:g}."
        for name, (value, std) in localizer.calibration().items()
        if name in starts
        for _, start, prior_std in [starts[name]]
        if abs(value - start) > max(_FAR * prior_std, _CERTAIN * std)
    ]
