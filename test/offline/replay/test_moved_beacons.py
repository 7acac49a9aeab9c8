import pytest
from support.driving import hall
from support.recorded import Recorded

from kalman_localization.inputs.map_file import write_map
from kalman_localization.localization.beacons import BeaconMap


@pytest.mark.parametrize("sensor", [{}, {"ids": False}, {"kind": "range-only"}], ids=str)
def test_replay_names_a_moved_beacon_and_no_other(tmp_path, capsys, sensor):
    run = Recorded(tmp_path, hall(40.0, sensor, arena=10.0, beacon_count=10, speed=1.0))
    assert run.replay("--no-report")["moved_beacons"] == []
    true = run.simulation.beacons
    xy = true.xy.copy()
    xy[3] -= (0.4, -0.3)
    write_map(run.map_file, BeaconMap(true.ids, xy))
    (moved,) = run.replay("--no-report")["moved_beacons"]
    assert moved.pop("id") == true.ids[3]
    assert moved == pytest.approx({"distance": 0.5, "dx": 0.4, "dy": -0.3}, abs=0.07)
    assert f"Beacon {true.ids[3]} seems to have moved by 0." in capsys.readouterr().out
