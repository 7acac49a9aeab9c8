import pytest
from support.driving import hall
from support.recorded import Recorded

from kalman_localization.inputs.map_file import write_map
from kalman_localization.inputs.parameter_file import read_parameters
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.simulation.controls import miscalibrate


@pytest.mark.parametrize("factor", [0.1, 10.0])
def test_noise_that_is_ten_times_wrong_is_put_right(tmp_path, factor):
    run = Recorded(tmp_path, miscalibrate(hall(25.0, speed=1.0)))
    wrong = {"beacons.range_std": 0.05 * factor, "beacons.bearing_std": 0.02 * factor}
    out = tmp_path / "elsewhere" / "tuned.yaml"
    assert run.command("tune", run.parameters({**wrong, "history": 3.0}), out) == 0
    tuned = read_parameters(out)
    assert tuned["history"] == 3.0
    assert tuned["beacons.range_std"] == pytest.approx(0.05, rel=0.3)
    assert tuned["beacons.bearing_std"] == pytest.approx(0.02, rel=0.3)
    assert tuned["beacons.range_scale"] == pytest.approx(1.05, abs=0.005)
    assert "data:image/png" in out.with_suffix(".html").read_text()
    assert run.replay("--no-report", parameters=out)["score"]["inside"] > 0.9


def test_a_map_that_nothing_fits_is_an_error(tmp_path, capsys):
    run = Recorded(tmp_path, hall(1.0))
    write_map(run.map_file, BeaconMap(["other"], [(0.0, 0.0)]))
    assert run.command("tune", run.parameters(), tmp_path / "tuned.yaml") == 1
    assert "0 observations fitted the map" in capsys.readouterr().err
    assert not (tmp_path / "tuned.yaml").exists()
