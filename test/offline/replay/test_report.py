import re

import numpy as np
import pytest
from support import bags

from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import ScanResult
from kalman_localization.offline.replay import replay
from kalman_localization.offline.replay.scan_statistics import ScanStatistics
from kalman_localization.offline.report import figures, html


def report_of(folder, changes=None, truth=None):
    params = bags.write_settings(folder, changes)
    summary = replay(bags.write_run(folder / "<b>"), params, folder, truth_source=truth)
    return summary, (folder / "report.html").read_text()


def test_report_is_self_contained_and_has_every_part(tmp_path):
    summary, page = report_of(tmp_path, truth="truth")
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert {"Diagnostics", "Trajectory", "Error", "Observations", "Beacons"} <= set(headings)
    assert set(re.findall('(?:src|href)="(.{5})', page)) == {"data:"}
    assert page.count("<img") == 4 and "Protection level" in headings
    assert f"{summary['score']['rmse']:.3f} m" in page
    assert "odometry.turn_scale" in page
    assert "&lt;b&gt;</h1>" in page
    beacon_table = page.split("<h2>Beacons</h2>")[1].split("</table>")[0]
    accepted = re.findall(r'<tr><td>[^<]*</td><td class="number">(\d+)', beacon_table)
    assert sum(map(int, accepted)) == pytest.approx(summary["sensors"]["beacons"]["accepted"], 0.1)


def test_report_of_a_run_without_a_pose_shows_the_cause(tmp_path):
    _, page = report_of(tmp_path, {"set_initial_pose": False, "beacons.mount.x": None}, "truth")
    assert "no pose was published" in page
    assert "beacons.mount" in page


def test_users_text_stays_text():
    names = ["<script>", r"$\frac$", "信标"]
    drawing = figures.track(BeaconMap(names, np.eye(3, 2)), [], np.empty((0, 10)), None)
    text = names[0]
    parts = [text, html.facts({text: text}), html.table([text], [[text]])]
    page = html.page(text, html.section(text, *parts, html.figure(drawing, text)))
    assert text not in page
    assert page.count("&lt;script&gt;") == 10


def test_long_run_on_a_large_map_stays_small():
    rng = np.random.default_rng(0)
    beacons = BeaconMap(list(map(str, range(100_000))), rng.uniform(-500, 500, (100_000, 2)))
    times = np.arange(500_000) / 10
    trajectory = np.full((len(times), 10), 1e-4)
    trajectory[:, 1:3] = 400 * np.sin(np.outer(times, [0.001, 0.0013]))
    errors = rng.normal(0, 0.01, (len(times), 3))
    page = html.page(
        "",
        html.figure(figures.track(beacons, range(30_000), trajectory, errors), ""),
        html.figure(figures.errors(times, trajectory, errors), ""),
        html.table(["id"], [[name] for name in beacons.ids]),
    )
    assert len(page) < 3_000_000
    assert "And 99,800 more." in page


def test_statistics_by_beacon_count_only_what_was_measured_and_accepted():
    statistics = ScanStatistics(mapped := BeaconMap(["a", "b", "c"], np.zeros((3, 2))))
    for step in range(1500):
        innovations = np.array([[0.1 + 0.2 * (step % 2), np.nan], [9.0, 1.0], [np.nan, np.nan]])
        beacons, accepted = np.array([2, 2, -1]), np.array([True, False, False])
        nis = np.array([2.0, 80.0, np.nan])
        statistics.add(step, ScanResult(None, None, beacons, accepted, innovations, nis))
    (fit,) = statistics.by_beacon(mapped)
    np.testing.assert_allclose(fit, (2, 1500, 1500, 0.2, 0.05**0.5, np.nan, np.nan, 2.0))
    assert statistics.timeline()[-1].tolist() == [1499, 1, 2, 2.0]
