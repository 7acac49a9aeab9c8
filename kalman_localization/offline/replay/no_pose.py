"""Why a replay published no pose."""

from collections.abc import Mapping

from kalman_localization.inputs.common import drops
from kalman_localization.localization.results import State
from kalman_localization.offline.bags.feed import Feed

_BY_STATE = {
    State.SEARCHING: "the observations never fitted the map",
    State.AMBIGUOUS: "several places in the map fit the observations equally well",
    State.DEGENERATE: "the observations never determined both position and heading",
}
_BY_DROP = {
    drops.NO_TRANSFORM: "had no transform to the base",
    drops.BEFORE_TRANSFORM: "had no transform to the base",
    drops.UNREADABLE: "could not be read",
    drops.AT_ORIGIN: "were at (0, 0, 0)",
    drops.BAD_VALUE: "were not finite",
    drops.DROPOUT: "were dropouts, with no valid range",
    drops.NOT_A_POST: "were too large to be posts with the configured reflectors.radius",
    drops.NOT_SELECTED: "did not meet fields.where",
    drops.FIX_IN_WRONG_FRAME: "were not in the global frame",
    drops.NO_SOLUTION: "had no solution",
    drops.FAR_FROM_DATUM: "were far from the datum",
    drops.NO_DATUM: "cannot be placed in the map without a datum",
    "unknown id": "had no id that is in the map",
    "late": "were stamped too far behind the odometry",
    "overflow": "were stamped too far ahead of the odometry",
}
_SEARCHED = "no pose"
"""What an observation is counted as once the search has had it."""


def why_no_pose(feed: Feed) -> str:
    """The cause, and the diagnostics that still stood at the end."""
    standing = (
        f"\n  {each.name}: {each.message}" for each in feed.diagnostics.latest if each.level
    )
    return cause_of_no_pose(feed) + "".join(standing)


def cause_of_no_pose(feed: Feed) -> str:
    """As far as the counts tell it."""
    settings, state = feed.pipeline.settings, feed.pipeline.localizer.status.state
    if settings.motion_topic and not feed.bag.counts[topic := feed.topics[settings.motion_topic]]:
        return f"topic {topic} has no messages"
    if state is State.WAITING and settings.has_odometry:
        return "no odometry message was usable"
    counts = {name: feed.diagnostics.dropped(f"sensor {name}") for name in settings.sensors}
    if not any(each.get(_SEARCHED) for each in counts.values()):
        fates = ", and ".join(_fate(feed, name, each) for name, each in counts.items())
        return f"no observation was usable: {fates}"
    cause = _BY_STATE.get(state, f"the localizer is {state.value}")
    return (
        f"{cause}; if you know where the robot started, "
        "give initial_pose and set set_initial_pose to true"
    )


def _fate(feed: Feed, sensor: str, dropped: Mapping[str, int]) -> str:
    if any(dropped.values()):
        cause = max(dropped, key=dropped.__getitem__)
        return f"those of {sensor} {_BY_DROP.get(cause, f'were dropped as {cause!r}')}"
    if feed.pipeline.has_sighted(sensor):  # And neither used nor dropped, so still waiting.
        return (
            f"those of {sensor} were still waiting for a transform or for the odometry to reach "
            "their stamps"
        )
    return f"{sensor} saw no beacon"
