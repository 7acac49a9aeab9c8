"""What goes in replay's report.html."""

from kalman_localization.arrays import Array, Mask
from kalman_localization.inputs.parameters.schema import describe
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.offline.evaluation import scoring
from kalman_localization.offline.replay.scan_statistics import BeaconFit, ScanStatistics
from kalman_localization.offline.replay.summary import Summary, moved_sentences
from kalman_localization.offline.replay.verdict import stretches
from kalman_localization.offline.report import figures, html

_MOST_EPISODES = 20


def replay_report(
    summary: Summary,
    beacons: BeaconMap,
    times: Array,
    rows: Array,
    truth: Array | None,
    scans: ScanStatistics,
    smoothed: Array | None = None,
) -> html.Html:
    """The page. `times` are the poses' seconds into the bag, and `rows` are those of its CSV."""
    trajectory, (levels, localized, _) = (
        rows[:, : len(scoring.COLUMNS)],
        rows.T[len(scoring.COLUMNS) :],
    )
    errors = scoring.errors(trajectory, truth) if truth is not None and _scored(summary) else None
    fits = scans.by_beacon(beacons)
    track = figures.track(beacons, [fit.row for fit in fits], trajectory, errors, localized > 0)
    verdict = html.verdict(summary["verdict"]["trusted"], summary["verdict"]["sentences"])
    parts = [verdict, _headline(summary), _diagnostics(summary)]
    parts.append(
        html.section(
            "Trajectory", html.figure(track, "The robot's estimated path on the beacon map.")
        )
    )
    if len(trajectory):
        parts.append(_protection(times, levels, localized > 0, errors))
        parts.append(_errors(times, trajectory, errors))
    if smoothed is not None and len(smoothed):
        parts.append(_smoothed(summary, times, smoothed, None if errors is None else truth))
    parts.append(_observations(summary, scans.timeline()))
    if len(beacons):
        parts.append(_beacons(beacons, fits))
    parts += [_calibration(summary), _inputs(summary)]
    return html.page(f"Replay of {summary['bag']}", *parts)


def _scored(summary: Summary) -> bool:
    return bool(summary["score"] and summary["score"]["poses"])


def _headline(summary: Summary) -> html.Html:
    facts = {
        "Recording": f"{summary['duration']:,.0f} s",
        "Poses": summary["poses"],
        "State at the end": summary["state"],
        "Localized": f"{summary['protection']['localized']:.0%}",
        "Recoveries": summary["recoveries"],
        "Backward time jumps": summary["restarts"],
    }
    if _scored(summary):
        score = summary["score"]
        facts |= {
            "Position RMSE": f"{score['rmse']:.3f} m",
            "Largest error": f"{score['max_error']:.3f} m",
            "Heading RMSE": f"{score['heading_rmse']:.3f} rad",
            "Inside the 95% ellipse": f"{score['inside']:.1%}",
            "Median NEES": f"{score['median_nees']:.2f}",
        }
    return html.facts(facts)


def _diagnostics(summary: Summary) -> html.Html:
    header = ("When", "Message")  # More columns would leave the message no room on a phone.
    rows = [
        (stretches(f["episodes"], _MOST_EPISODES), f"{f['level']}, {f['name']}: {f['message']}")
        for f in summary["diagnostics"]["fired"]
    ]
    fired = (
        html.table(header, rows)
        if rows
        else "The diagnostics, which are checked once a second, raised no warning or error."
    )
    return html.section("Diagnostics", *summary["warnings"], *moved_sentences(summary), fired)


def _protection(times: Array, levels: Array, localized: Mask, errors: Array | None) -> html.Html:
    caption = (
        "The bound that the position error passes at most once in a thousand poses, even if any "
        "one beacon, or any one of several sensors, is wrong."
    )
    drawing = figures.protection(times, levels, localized, errors)
    return html.section("Protection level", html.figure(drawing, caption))


def _errors(times: Array, trajectory: Array, errors: Array | None) -> html.Html:
    drawing = figures.errors(times, trajectory, errors)
    if errors is None:
        caption = (
            "The 3-sigma bounds of the published covariance. Run replay with --truth to plot the "
            "actual error as well."
        )
        return html.section("Uncertainty", html.figure(drawing, caption))
    caption = (
        "The estimate minus the ground truth. Brief spikes may run off the scale. If the "
        "covariance is right, the error stays within the 3-sigma bounds, the true position is "
        "inside the 95% ellipse 95% of the time, and the median normalized estimation error "
        "squared (NEES) is 1.39."
    )
    return html.section("Error", html.figure(drawing, caption))


def _smoothed(summary: Summary, times: Array, smoothed: Array, truth: Array | None) -> html.Html:
    errors = None if truth is None else scoring.errors(smoothed, truth)
    caption = "The 3-sigma bounds of the smoothed trajectory, which also uses later observations"
    if errors is not None:
        caption += (
            f", and its error. The position RMSE is {summary['smoothed_score']['rmse']:.3f} m"
        )
    drawing = figures.errors(times, smoothed, errors)
    return html.section("Smoothed trajectory", html.figure(drawing, caption + "."))


def _observations(summary: Summary, timeline: Array) -> html.Html:
    rows = [
        (name, each["accepted"], each["gated"], _counts(each["dropped"]), _ids(each["unknown_ids"]))
        for name, each in summary["sensors"].items()
    ]
    parts = [html.table(("Sensor", "Accepted", "Gated", "Dropped", "Ids not in the map"), rows)]
    if timeline[:, 1:3].any():
        caption = (
            "The normalized innovation squared (NIS) of the accepted observations, per degree of "
            "freedom. It is near 1 if the sensors are as noisy as the filter assumes, and higher "
            "if they are noisier."
        )
        drawing = figures.consistency(timeline, summary["duration"])
        parts.append(html.figure(drawing, caption))
    return html.section("Observations", *parts)


def _beacons(beacons: BeaconMap, fits: list[BeaconFit]) -> html.Html:
    seen = f"{len(fits):,} of the map's {len(beacons):,} beacons were seen."
    if not fits:
        return html.section("Beacons", seen)
    ranges, bearings = ("Range mean, m", "RMS, m"), ("Bearing mean, rad", "RMS, rad")
    header = ("Beacon", "Accepted", "Gated", *ranges, *bearings, "Mean NIS")
    worst_first = sorted(fits, key=lambda fit: (-fit.gated, -fit.mean_nis if fit.accepted else 0))
    return html.section(
        "Beacons",
        f"{seen} Those with the most gated observations are listed first. The means and RMS "
        "values are those of the innovation, which is the measured minus the predicted value.",
        html.table(header, [(beacons.ids[fit.row], *fit[1:]) for fit in worst_first]),
    )


def _calibration(summary: Summary) -> html.Html:
    described = describe(summary["sensors"])
    estimates = {
        name: (each["value"], each["std"]) for name, each in summary["calibration"].items()
    }
    estimates |= {name: (value, None) for name, value in summary["noise"].items()}
    rows = [
        (name, value, std, described[name].spec.unit, described[name].spec.description)
        for name, (value, std) in estimates.items()
    ]
    meaning = (
        "This anchor's own range error, in addition to the sensor's range_offset. It is positive "
        "if the ranges read too long."
    )
    rows += [
        (
            f"{each['sensor']}: range_offset of {each['id']}",
            each["value"],
            each["std"],
            "m",
            meaning,
        )
        for each in summary["range_offsets"]
    ]
    return html.section(
        "Calibration and noise",
        "These are the values that were learned by the end of the run. To start the node with "
        "this calibration, use calibration.yaml as its parameter file.",
        html.table(("Parameter", "Estimate", "Std", "Unit", "Meaning"), rows),
    )


def _inputs(summary: Summary) -> html.Html:
    rows = [(name, *each.values()) for name, each in summary["topics"].items()]
    checks = {check["name"] for check in summary["diagnostics"]["final"]}
    parts: list[str] = [
        html.table(("Subscription", "Topic in the bag", "Messages", "Undecodable"), rows)
    ]
    if "odometry" in checks:
        jumps, dropped = summary["odometry"]["jumps"], summary["odometry"]["dropped"]
        parts.append(f"Odometry jumps: {jumps:,}. Odometry messages dropped: {_counts(dropped)}.")
    if "imu" in checks:
        parts.append(f"IMU messages dropped: {_counts(summary['imu']['dropped'])}.")
    return html.section("Inputs", *parts)


def _counts(by_cause: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {cause}" for cause, count in by_cause.items()) or "none"


def _ids(unknown: dict[str, int]) -> str:
    return ", ".join(map(str, unknown)) or "none"
