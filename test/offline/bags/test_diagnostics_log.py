from kalman_localization.inputs.diagnostics.checks import Check
from kalman_localization.inputs.diagnostics.findings import Finding
from kalman_localization.offline.bags.diagnostics_log import DiagnosticsLog


def test_each_fault_is_told_once_whatever_it_fires_with(caplog):
    log = DiagnosticsLog()
    rounds = [(0, "Receiving"), (1, "Late"), (1, "Silent; Late"), (1, "Silent"), (0, "Receiving")]
    for second, (level, message) in enumerate(rounds):
        log.add([Check("lidar", level, message, {})], second)
    fired = [(fault.message, fault.first, fault.last, fault.count) for fault in log.faults]
    assert fired == [("Late", 1, 2, 2), ("Silent", 2, 3, 2)]
    assert caplog.messages == ["at 1 s, lidar: Late", "at 2 s, lidar: Silent"]


def test_ever_changing_ids_neither_grow_the_log_nor_hide_other_faults():
    log = DiagnosticsLog()
    for second in range(100):
        log.add([Check("lidar", 1, f"Gated: {second}", {})], second)
    log.add([Check("lidar", 2, "Silent", {})], 100)
    messages = [fault.message for fault in log.faults]
    assert messages == ["Gated: 99", "Silent"]
    assert (log.faults[0].first, log.faults[0].last, log.faults[0].count) == (0, 99, 100)


def test_a_value_in_the_middle_of_a_message_makes_no_new_row():
    log = DiagnosticsLog()
    for second in range(3):
        message = Finding.CLOCK_AHEAD.text.format(lead=second, sensor="lidar", offset=second)
        log.add([Check("lidar", 1, message, {})], second)
    assert [(fault.message, fault.count) for fault in log.faults] == [(message, 3)]
