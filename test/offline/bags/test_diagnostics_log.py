from kalman_localization.inputs.common.checks import check
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.offline.bags.diagnostics_log import DiagnosticsLog
from kalman_localization.offline.replay.verdict import stretches

LATE, SILENT = Finding.LATE, Finding.NOTHING_SEEN


def lidar(*findings, **blanks):
    return [check("lidar", [Finding.RECEIVING, *findings], {}, **blanks)]


def test_each_fault_is_told_once_whatever_it_fires_with(caplog):
    log = DiagnosticsLog()
    for second, findings in enumerate([(), (LATE,), (SILENT, LATE), (SILENT,), ()]):
        log.add(lidar(*findings), second)
    fired = [(fault.message, fault.first, fault.last, fault.count) for fault in log.faults]
    assert fired == [(LATE.text, 1, 2, 2), (SILENT.text, 2, 3, 2)]
    assert caplog.messages == [f"at 1 s, lidar: {LATE.text}", f"at 2 s, lidar: {SILENT.text}"]


def test_ever_changing_ids_neither_grow_the_log_nor_hide_other_faults():
    log = DiagnosticsLog()
    for second in range(100):
        log.add(lidar(Finding.GATED_BEACONS, ids=f"{second}; Lost"), second)
    log.add(lidar(SILENT), 100)
    messages = [fault.message for fault in log.faults]
    assert messages == ["Beacons are being gated: 99; Lost", SILENT.text]
    assert (log.faults[0].first, log.faults[0].last, log.faults[0].count) == (0, 99, 100)


def test_each_episode_of_a_fault_is_kept_apart():
    log = DiagnosticsLog()
    for second in range(200):
        log.add(lidar(*[LATE] * (second in (30, 31, 193, 199))), second)
    (fault,) = log.faults
    assert stretches(fault.episodes, 5) == "from 30 to 32 s, from 193 to 194 s and at 199 s"
    assert stretches(fault.episodes, 2) == "from 30 to 32 s and 2 more times until 199 s"
