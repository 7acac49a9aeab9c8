"""A replay, from files to files."""

from array import array
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.errors import InputError
from kalman_localization.inputs.map_file import map_of, write_map
from kalman_localization.inputs.parameter_file import (
    write_parameters,
)
from kalman_localization.inputs.parameters.schema import within_limits
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.results import Protection, ScanResult
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader
from kalman_localization.offline.bags.topics import anchor_of
from kalman_localization.offline.batch.recording import Recorder
from kalman_localization.offline.evaluation import scoring
from kalman_localization.offline.evaluation.truth import load_truth
from kalman_localization.offline.replay.account import Account
from kalman_localization.offline.replay.moved_beacons import SAMPLE_INTERVAL, MovedBeacons
from kalman_localization.offline.replay.no_pose import why_no_pose
from kalman_localization.offline.replay.report import replay_report
from kalman_localization.offline.replay.scan_statistics import ScanStatistics
from kalman_localization.offline.replay.summary import Summary, as_json, summarize
from kalman_localization.offline.replay.trajectory_files import (
    CSV_HEADER,
    assured_row,
    csv_header,
    csv_line,
    csv_line_on_globe,
    tum_line,
)
from kalman_localization.offline.workspace import run_inputs
from kalman_localization.offline.workspace.result_folder import replacing

_ROWS_AT_ONCE = 256
_MAP = "map.csv"
"""A result only with `mapping`. Otherwise a file of that name is likely to be the user's."""
RESULT_FILES = (
    "trajectory.csv",
    "trajectory.tum",
    "smoothed.csv",
    "calibration.yaml",
    "report.html",
    "summary.json",
)


def replay(
    bag_path: Path,
    parameter_file: Path,
    out: Path,
    map_file: Path | None = None,
    truth_source: str | None = None,
    report: bool = True,
    smoothed: bool = False,
) -> Summary:
    """Write the results to `out` and return what summary.json holds."""
    settings = run_inputs.settings_with_map(parameter_file, map_file)
    files = (*RESULT_FILES, *[_MAP] * settings.mapping)
    results = [out / name for name in files]
    run_inputs.refuse_to_overwrite(results, settings.map_file, truth_source)
    parameters = run_inputs.portable_parameters(parameter_file, settings)
    if smoothed and settings.mapping:
        raise InputError(
            f"{parameter_file}: --smooth needs a map that stays: run survey, and replay with its "
            "map and without mapping"
        )
    pipeline = Pipeline(settings, map_of(settings))
    localizer, beacons = pipeline.localizer, pipeline.localizer.beacons
    recorder = Recorder(localizer) if smoothed else None
    with replacing(out, files) as draft, BagReader(bag_path) as bag:
        feed = Feed(bag, pipeline)
        anchor = anchor_of(feed.topics)
        truth = None if truth_source is None else load_truth(truth_source, bag, anchor)
        scans, moved = ScanStatistics(beacons), MovedBeacons(localizer)

        def on_scan(result: ScanResult) -> None:
            if not settings.mapping:
                moved.add(result)
            if report:
                scans.add(feed.elapsed, result)

        localizer.on_scan = on_scan
        localizer.on_scan_interval = 0.0 if report else SAMPLE_INTERVAL
        account = Account(pipeline)
        times, rows = _write_trajectory(
            feed, account, draft, report or smoothed or truth is not None
        )
        trajectory = rows[:, : len(scoring.COLUMNS)]
        if not account.poses:
            bag.warn(f"no pose was published: {why_no_pose(feed)}")
        score = None if truth is None else _score(trajectory, truth, bag)
        hindsight = None if recorder is None else _write_smoothed(recorder, pipeline, rows, draft)
        smoothed_score = (
            None if truth is None or hindsight is None else scoring.score(hindsight, truth)
        )
        summary = summarize(feed, account, score, smoothed_score, moved.find())
        if truth is not None:
            summary["protection"]["passed"] = scoring.protection_score(rows, truth).passed
        estimates = {name: each.value for name, each in localizer.calibration().items()}
        calibrated = within_limits(estimates, settings)
        calibrated |= pipeline.datum.parameters() if pipeline.datum else {}
        write_parameters(draft / "calibration.yaml", parameters | calibrated)
        (draft / "summary.json").write_text(as_json(summary), "utf-8")
        if settings.mapping and len(mapped := localizer.mapped()):
            write_map(draft / _MAP, mapped, pipeline.datum)
        elif settings.mapping:
            bag.warn("no map was written, as no beacon was seen from several known poses")
        if report:
            page = replay_report(summary, localizer.mapped(), times, rows, truth, scans, hindsight)
            (draft / "report.html").write_text(page, "utf-8", "replace")
    return summary


def _write_trajectory(
    feed: Feed, account: Account, folder: Path, keep: bool
) -> tuple[Array, Array]:
    """Run the feed. If they are kept, returns the poses' times into the bag and their rows."""
    times, rows = array("d"), array("d")
    with (
        (folder / "trajectory.csv").open("w", encoding="ascii") as csv,
        (folder / "trajectory.tum").open("w", encoding="ascii") as tum,
    ):
        line_of = _start_csv(csv, feed.pipeline)
        timed = _timed_rows(feed, account)
        while batch := list(islice(timed, _ROWS_AT_ONCE)):
            elapsed, table = zip(*batch, strict=True)
            csv.writelines(map(line_of, table))
            tum.writelines(map(tum_line, table))
            if keep:
                times.extend(elapsed)
                rows.extend(chain.from_iterable(table))
    return np.asarray(times), np.asarray(rows).reshape(-1, len(CSV_HEADER.split(",")))


def _start_csv(csv: TextIO, pipeline: Pipeline) -> Callable[[tuple[float, ...]], str]:
    """Write the header, and return what makes a line of a row."""
    csv.write(csv_header(on_globe := pipeline.expects_datum))
    return (lambda row: csv_line_on_globe(row, pipeline.datum)) if on_globe else csv_line


def _timed_rows(feed: Feed, account: Account) -> Iterator[tuple[float, tuple[float, ...]]]:
    for output in feed:
        account.add(feed.elapsed, output.estimate)
        assurance = feed.pipeline.assurance
        yield feed.elapsed, assured_row(output.estimate, assurance.protection, assurance.localized)


def _write_smoothed(recorder: Recorder, pipeline: Pipeline, causal: Array, folder: Path) -> Array:
    """The protection level is the published one, plus the distance from the published pose."""
    from kalman_localization.offline.replay.smoothing import smooth  # Slow to import.

    rows = array("d")
    with (folder / "smoothed.csv").open("w", encoding="ascii") as csv:
        line_of = _start_csv(csv, pipeline)
        for estimate, published in zip(smooth(recorder), causal, strict=True):
            _, x, y, yaw, *_, level, localized, heading_level = published.tolist()
            apart = Protection(level, heading_level).around(Pose(x, y, yaw), estimate.pose)
            csv.write(line_of(assured_row(estimate, apart, localized)))
            rows.extend(scoring.row_of(estimate))
    return np.asarray(rows).reshape(-1, len(scoring.COLUMNS))


def _score(trajectory: Array, truth: Array, bag: BagReader) -> scoring.Score:
    score = scoring.score(trajectory, truth)
    if len(trajectory) and not score.poses:
        ours, theirs = (f"{t.min():.3f} to {t.max():.3f} s" for t in (trajectory.T[0], truth.T[0]))
        bag.warn(
            f"no pose could be scored: the poses are stamped {ours} and the ground truth {theirs}, "
            f"and gaps of over {scoring.MAX_TRUTH_GAP} s in the ground truth are skipped"
        )
    return score
