"""`init`, from files to files."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from kalman_localization.errors import InputError
from kalman_localization.inputs.common.datum import Globe
from kalman_localization.inputs.files.text import write_atomically
from kalman_localization.inputs.map_file import datum_at_first_beacon, datum_in, read_map
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.sensors.catalog import needs_map
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.topics import listing, of_another_robot
from kalman_localization.offline.init.anyway import how_to_use
from kalman_localization.offline.init.datum import settle_datum, write_datum
from kalman_localization.offline.init.draft import Draft
from kalman_localization.offline.init.motion import choose_imu, choose_odometry
from kalman_localization.offline.init.rehearsal import rehearse
from kalman_localization.offline.init.robot import Robot
from kalman_localization.offline.init.samples import sample_topics
from kalman_localization.offline.init.sensors.search import add_sensors
from kalman_localization.offline.workspace.run_inputs import refuse_to_overwrite

_BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")


def init_from_bag(bag_path: Path, out: Path, map_file: Path | None = None) -> str:
    """Write the parameter file. Returns what was found and guessed, and what to run next."""
    out, map_file = out.expanduser(), map_file and map_file.expanduser()
    folder = bag_path if bag_path.is_dir() else bag_path.parent
    of_bag = [folder / "metadata.yaml", *(f for s in _BAG_SUFFIXES for f in folder.glob(f"*{s}"))]
    refuse_to_overwrite([out], bag_path, map_file, *of_bag)
    if out.is_dir():
        raise InputError(f"{out}: --out must name a file, but this is a folder")
    draft, beacons, of_map = Draft(), BeaconMap([], []), None
    if map_file is not None:
        beacons = read_map(map_file, of_map := datum_at_first_beacon(map_file))
        draft.set("map_file", os.path.abspath(map_file))
    with BagReader(bag_path) as bag:
        _find_inputs(bag, beacons, globe := Globe(of_map or datum_in(beacons)), draft)
        if globe.datum and not datum_in(beacons):
            origin = "the map's first beacon" if of_map else "the first good fix"
            write_datum(globe.datum, draft, f"The origin is at {origin}. Any place nearby will do.")
        rehearse(bag, beacons, draft)
        if not (of_map or datum_in(beacons)):
            settle_datum(bag, beacons, draft)
    must_survey = map_file is None and needs_map(settings_from(draft.parameters).sensors.values())
    heading = f"Written by kalman-localization init from {bag_path}. Check the values marked GUESS."
    if must_survey:
        heading += " There is no map yet: run survey, and set map_file to its result."
    write_atomically(out, draft.as_yaml(heading))
    return "\n".join([*_outcome(draft, out), *_next_steps(bag_path, out, must_survey)])


def _find_inputs(bag: BagReader, beacons: BeaconMap, globe: Globe, draft: Draft) -> None:
    sampled = sample_topics(bag)
    for topic in sampled:
        if not topic.messages:
            draft.left_out[topic.name] = (
                topic.problem or "its messages do not match their type's definition"
            )
    topics = [topic for topic in sampled if topic.messages]
    robot = Robot(topics, beacons, globe)
    if odometry := choose_odometry(topics, robot, draft):
        # Only odometry that could have been chosen is the sign of another robot.
        rivals = [topic.name for topic in topics if topic.name in draft.left_out]
        for topic in topics:
            if of_another_robot(topic.name, odometry.name, rivals):
                draft.left_out[topic.name] = (
                    f"it seems to belong to a different robot than {odometry.name}"
                )
    topics = [each for each in topics if each is not odometry and each.name not in draft.left_out]
    choose_imu(topics, robot, draft)
    add_sensors(topics, robot, draft)
    for topic in sampled:
        if topic.messages and topic.name in draft.left_out:
            draft.left_out[topic.name] += f". {how_to_use(topic)}"
    if not draft.sensors:
        reasons = "".join(f"\n  {topic}: {why}" for topic, why in draft.left_out.items())
        raise InputError(
            f"{bag.path}: found no beacon sensor and no position fixes.{reasons}\n{listing(bag)}"
        )


def _outcome(draft: Draft, out: Path) -> Iterator[str]:
    values = draft.values
    yield f"Wrote {out}"
    yield f"  odometry: {values.get('odom_topic') or values['motion_source']}"
    yield f"  IMU: {values.get('imu_topic', 'none')}"
    for name, sensor in draft.sensors.items():
        topics = sensor.values.get("topics") or [sensor.values.get("topic", "/tf")]
        kind = sensor.entries["type"]
        yield f"  sensor {name}: {kind.value} on {', '.join(topics)}. {kind.comment}".rstrip()
    guesses = (item for item in draft.all_entries.items() if item[1].is_guess)
    sections = {
        "Guessed values, which you should check:": [
            f"{name}: {each.value}. {each.comment}" for name, each in guesses
        ],
        "Left out:": [f"{topic}: {why}." for topic, why in draft.left_out.items()],
        "Warnings:": draft.warnings,
    }
    for title, lines in sections.items():
        yield from [title, *(f"  {line}" for line in lines)] if lines else ()


def _next_steps(bag: Path, out: Path, must_survey: bool) -> Iterator[str]:
    inputs = shlex.join([str(bag), "--params", str(out)])
    yield "Next:"
    if must_survey:
        yield f"  kalman-localization survey {inputs} --out beacons.csv"
        inputs += " --map beacons.csv"
    yield f"  kalman-localization replay {inputs} --out results"
    yield f"  kalman-localization tune {inputs} --out tuned.yaml"
