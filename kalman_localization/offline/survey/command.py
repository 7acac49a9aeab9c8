"""A survey, from files to files."""

import logging
import os
from pathlib import Path

from kalman_localization.errors import InputError
from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.inputs.sensors.catalog import needs_map
from kalman_localization.inputs.settings import Settings
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.survey import verdict
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.reference import Reference, read_reference
from kalman_localization.offline.survey.report import survey_report
from kalman_localization.offline.survey.survey import survey
from kalman_localization.offline.workspace import run_inputs
from kalman_localization.offline.workspace.result_folder import replacing


def survey_bag(
    bag_path: Path,
    parameter_file: Path,
    out: Path,
    map_file: Path | None = None,
    frame_from: str | None = None,
) -> str:
    """Write the map and its report, in the frame of the topic `frame_from`. Returns a summary."""
    settings = run_inputs.settings_with_map(parameter_file, map_file, needed=False)
    if not needs_map(settings.sensors.values()):
        raise InputError(f"{parameter_file}: nothing to survey: every sensor gives position fixes")
    report = run_inputs.report_beside(out)
    given = settings.map_file
    if given and not os.path.lexists(given) and Path(given).name == out.name:
        given = ""  # The parameters already name the map that is about to be made.
    run_inputs.refuse_to_overwrite([out, report], bag_path, parameter_file, given)
    if given and not os.path.lexists(given):
        raise InputError(f"{given}: no such map to add to; leave map_file empty for a new one")
    known = read_map(given, settings.datum.stated) if given else BeaconMap([], [])
    if frame_from is not None:
        _refuse_second_frame(settings, given, parameter_file)
    with replacing(out.parent, [out.name, report.name]) as draft:
        pipeline = Pipeline(settings, known, all_tags=True)
        recorder, reference = _read(bag_path, pipeline, frame_from)
        try:
            result = survey(recorder, settings, reference)
        except InputError as error:
            raise InputError(f"{bag_path}: {error}") from error
        write_map(draft / out.name, result.beacons, pipeline.datum)
        page = survey_report(result, f"Survey of {bag_path}")
        (draft / report.name).write_text(page, "utf-8", "replace")
    for line in verdict.flaw_lines(result):
        logging.getLogger(__name__).warning("%s", line)
    written = f"The map is {out}, and the report is {report}"
    return "\n".join([*verdict.outcome(result), verdict.check_summary(result), written])


def _refuse_second_frame(settings: Settings, given: str, parameter_file: Path) -> None:
    if given:
        raise InputError(
            f"{given}: a given map sets the frame, and so does --frame-from. Leave map_file "
            "empty, or leave the flag out"
        )
    if fixes := [name for name, sensor in settings.sensors.items() if not needs_map([sensor])]:
        raise InputError(
            f"{parameter_file}: the position fixes of {fixes[0]} set the frame, and so does "
            "--frame-from. Take that sensor out of sensors, or leave the flag out"
        )


def _read(
    bag_path: Path, pipeline: Pipeline, frame_from: str | None
) -> tuple[SurveyRecorder, Reference | None]:
    settings = pipeline.settings
    recorder, reference = SurveyRecorder(pipeline.localizer), None
    with BagReader(bag_path) as bag:
        feed = Feed(bag, pipeline, ("localization",))
        if frame_from is not None:
            odom_topic = feed.topics[settings.odom_topic] if settings.has_odometry else None
            reference = read_reference(bag, frame_from, odom_topic, settings)
        for _ in feed:
            pass
    return recorder, reference
