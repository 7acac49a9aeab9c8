"""Tuning, from files to files."""

from pathlib import Path

from kalman_localization.inputs.parameter_file import write_parameters
from kalman_localization.inputs.parameters.schema import values_of, within_limits
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.tune.report import tuning_report
from kalman_localization.offline.tune.tuning import tune
from kalman_localization.offline.workspace import run_inputs
from kalman_localization.offline.workspace.result_folder import replacing


def tune_bag(bag_path: Path, parameter_file: Path, out: Path, map_file: Path | None = None) -> str:
    """Write the parameter file with tuned values laid over it. Returns a summary."""
    settings = run_inputs.settings_with_map(parameter_file, map_file)
    report = run_inputs.report_beside(out)
    run_inputs.refuse_to_overwrite([out, report], bag_path, parameter_file, settings.map_file)
    parameters = run_inputs.portable_parameters(parameter_file, settings)
    beacons = run_inputs.map_of(settings)
    with replacing(out.parent, [out.name, report.name]) as draft, BagReader(bag_path) as bag:
        passes = tune(bag, parameters, beacons)
        tuned = within_limits(passes[-1].noise | passes[-1].calibration, settings)
        write_parameters(draft / out.name, parameters | tuned)
        page = tuning_report(passes, values_of(settings), tuned, f"Tuning on {bag_path}")
        (draft / report.name).write_text(page, "utf-8", "replace")
    lines = [f"{name}: {value:.4g}" for name, value in tuned.items()]
    return "\n".join([*lines, f"The parameters are in {out}, and the report is {report}"])
