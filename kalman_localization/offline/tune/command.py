"""Tuning, from files to files."""

from pathlib import Path

from kalman_localization.inputs.map_file import map_of
from kalman_localization.inputs.parameter_file import format_value, write_parameters
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.tune.report import findings, tuning_report
from kalman_localization.offline.tune.tuning import tune
from kalman_localization.offline.workspace import run_inputs
from kalman_localization.offline.workspace.result_folder import replacing


def tune_bag(bag_path: Path, parameter_file: Path, out: Path, map_file: Path | None = None) -> str:
    """Write the parameter file with tuned values laid over it. Returns a summary."""
    settings = run_inputs.settings_with_map(parameter_file, map_file)
    report = run_inputs.report_beside(out)
    run_inputs.refuse_to_overwrite([out, report], bag_path, parameter_file, settings.map_file)
    parameters = run_inputs.portable_parameters(parameter_file, settings)
    beacons = map_of(settings)
    with replacing(out.parent, [out.name, report.name]) as draft, BagReader(bag_path) as bag:
        tuning = tune(bag, parameters, beacons)
        write_parameters(draft / out.name, parameters | tuning.values)
        page = tuning_report(tuning, settings, f"Tuning on {bag_path}")
        (draft / report.name).write_text(page, "utf-8", "replace")
    lines = [
        f"{name}: {f'{value:.4g}' if isinstance(value, float) else format_value(value)}"
        for name, value in tuning.values.items()
    ]
    written = f"The parameters are in {out}, and the report is {report}"
    return "\n".join([*lines, *findings(tuning), written])
