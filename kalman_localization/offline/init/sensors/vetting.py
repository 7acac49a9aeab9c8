"""Trying a candidate's parameters on the sample, and choosing among those that work."""

from collections.abc import Sequence
from itertools import count

from kalman_localization.inputs.common.checks import listed
from kalman_localization.inputs.fixes.satellites import SATELLITE_TYPES
from kalman_localization.inputs.sensors.catalog import IMU_TYPE
from kalman_localization.inputs.settings import ODOMETRY_TYPE
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.robot import Robot, decode
from kalman_localization.offline.init.samples import ROS_PACKAGES
from kalman_localization.offline.init.sensors.candidate import Candidate, Unusable

_MIN_TO_JUDGE = 20
"""Observations, before ids that hardly recur are taken for a counter."""


def vet(candidate: Candidate, robot: Robot) -> Candidate:
    """Adds its readings, and a mount where TF has none. Raises Unusable if it sees nothing."""
    decoded = decode(robot.source(candidate.values), candidate.topics)
    if not (readings := [each for _, each in decoded]):
        raise Unusable("no observation could be read from it")
    if all(robot.is_on_another_robot(frame) for frame in {each.frame for each in readings}):
        raise Unusable(f"TF has its frame {readings[0].frame} on another robot")
    decoded = [(at, each) for at, each in decoded if not robot.is_world_frame(each.frame)]
    candidate.arrivals = [at for at, _ in decoded]
    candidate.readings = [each for _, each in decoded]
    if not candidate.readings:
        raise Unusable(
            f"it is in frame {readings[0].frame}, which is fixed in the world, so it seems to be "
            "another node's estimate and not a measurement"
        )
    ids = candidate.ids
    if len(ids) >= _MIN_TO_JUDGE and 2 * len(set(ids)) > len(ids) > len(robot.beacons):
        candidate.guess(
            "use_ids",
            False,
            "The ids rarely repeat, so they seem to be a counter and not beacon ids.",
        )
    advice = "Set mount.x, y, z and yaw, in metres and radians."
    why = ""
    if unplaced := sorted(frame for frame in candidate.frames if not robot.carries(frame)):
        why = (
            f"TF does not connect frame {listed(unplaced)} to the base, so the sensor is assumed "
            f"to be at {robot.base_frame}."
        )
    elif candidate.frames == {""} and not (readings[0].mount or readings[0].fix):
        why = (
            "The messages name no frame on the robot, so the sensor is assumed to be at "
            f"{robot.base_frame}."
        )
    if why:
        candidate.guess("mount.x", 0.0, f"{why} {advice}")
    if why and robot.beacons.has_heights and not readings[0].fix:
        candidate.guess("mount.z", 0.0, "Set this to the sensor's height, as the map has heights.")
    return candidate


def admit(candidates: Sequence[Candidate], robot: Robot, draft: Draft) -> None:
    """Into the draft, but for second views of one device and sensors that the map is not for."""
    taken: list[Candidate] = []
    foreign = [_why_foreign(candidate, robot.beacons) for candidate in candidates]
    for candidate, why in zip(candidates, foreign, strict=True):
        if why and all(foreign):
            draft.warnings.append(
                f"The map may be the wrong one for {candidate.topics[0].name}: {why}."
            )
            why = ""
        if twin := next((each for each in taken if _is_same_device(each, candidate, robot)), None):
            why = (
                f"it seems to come from the same device as {twin.topics[0].name}, so its "
                "observations would count twice"
            )
        if why:
            draft.left_out |= {topic.name: why for topic in candidate.topics}
            continue
        names = (candidate.name + (str(number) if number > 1 else "") for number in count(1))
        draft.sensors[next(name for name in names if name not in draft.sensors)] = candidate
        taken.append(candidate)
        _note_ids(candidate, robot.beacons)


def _ids(candidate: Candidate) -> list[str]:
    uses_ids = candidate.values.get("use_ids", True)
    return sorted(map(str, set(candidate.ids))) if uses_ids else []


def _why_foreign(candidate: Candidate, beacons: BeaconMap) -> str:
    ids = _ids(candidate)
    if ids and len(beacons) and all(beacons.index_of(name) is None for name in ids):
        return f"none of its ids ({listed(ids)}) is in the map"
    return ""


def _note_ids(candidate: Candidate, beacons: BeaconMap) -> None:
    if ids := _ids(candidate):
        unknown = [name for name in ids if beacons.index_of(name) is None]
        note = f"It saw {len(ids)} ids"
        if len(beacons):
            note += f", and the map lacks {listed(unknown)}" if unknown else ", all in the map"
        kind = candidate.entries["type"]
        candidate.set("type", kind.value, f"{kind.comment} {note}.".strip())


def _is_same_device(one: Candidate, other: Candidate, robot: Robot) -> bool:
    """A shared frame shows it, unless that is the base, or the two see different beacons.

    A kit's fixes are worked out from its ranges, and navsat_transform's from a receiver's.
    """
    kinds = {each.values["type"] for each in (one, other)}
    if IMU_TYPE in kinds:  # A heading adds to the fixes from the same antenna.
        return len(kinds) == 1 and one.frames == other.frames
    if kinds <= set(SATELLITE_TYPES):
        return one.frames == other.frames
    if one.readings[0].fix or other.readings[0].fix:
        packages = {kind.partition("/")[0] for kind in kinds}
        is_one_kit = len(packages) == 1 and not packages & set(ROS_PACKAGES)
        is_derived = all(map(_is_from_satellites, (one, other)))
        if is_one_kit or is_derived:
            return True
    shared = one.frames & other.frames - {"", robot.base_frame}
    ours, theirs = set(one.ids), set(other.ids)
    return bool(shared and (ours & theirs or not (ours and theirs)))


def _is_from_satellites(candidate: Candidate) -> bool:
    is_named = candidate.values["type"] == ODOMETRY_TYPE and "gps" in candidate.topics[0].name
    return is_named or candidate.values["type"] in SATELLITE_TYPES
