"""A survey, from files to files."""

import os
from pathlib import Path

from kalman_localization.errors import InputError
from kalman_localization.inputs.decoders.catalog import needs_map
from kalman_localization.inputs.map_file import read_map, write_map
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.bags.feed import feed_bag
from kalman_localization.offline.survey.gathering import SurveyRecorder
from kalman_localization.offline.survey.report import survey_report
from kalman_localization.offline.survey.survey import survey
from kalman_localization.offline.workspace import run_inputs
from kalman_localization.offline.workspace.result_folder import replacing


def survey_bag(
    bag_path: Path, parameter_file: Path, out: Path, map_file: Path | None = None
) -> str:
    """Write the map and its report. Returns a summary."""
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
    known = read_map(given) if given else BeaconMap([], [])
    with replacing(out.parent, [out.name, report.name]) as draft:
        recorder = SurveyRecorder(known, settings, settings.initial)
        pipeline = Pipeline(settings, known, recorder, all_tags=True)
        for _ in feed_bag(bag_path, pipeline, muted=("localization",)):
            pass
        try:
            result = survey(recorder, settings)
        except InputError as error:
            raise InputError(f"{bag_path}: {error}") from error
        write_map(draft / out.name, result.beacons)
        page = survey_report(result, f"Survey of {bag_path}")
        (draft / report.name).write_text(page, "utf-8", "replace")
    lines = [f"{len(result.beacons) - result.known} beacons surveyed, {result.known} kept"]
    if result.left_out:
        lines.append(f"Left out, as moving or poorly seen: {', '.join(result.left_out)}")
    return "\n".join([*lines, f"The map is {out}, and the report is {report}"])
