"""Recording a drive for a survey, in which no id is unknown."""

from kalman_localization.localization.beacons import BeaconId, BeaconMap, canonical_id
from kalman_localization.localization.correction import Outcome
from kalman_localization.localization.observations import Observations
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.offline.batch.recording import Recorder


class _OpenMap(BeaconMap):
    """Gives every id a row on first sight."""

    def __init__(self) -> None:
        super().__init__([], [])
        self.names: list[str] = []

    def index_of(self, name: BeaconId) -> int:
        row = self._indices.setdefault(canonical_id(name), len(self.names))
        if row == len(self.names):
            self.names.append(str(name))
        return row


class SurveyRecorder(Recorder):
    """A sighting's beacon is its id's place in `names`. It localizes only until it has a pose."""

    def __init__(
        self, known: BeaconMap, options: Options, initial: tuple[Pose, PoseCovariance] | None
    ) -> None:
        super().__init__(known, options, initial)
        self._open = _OpenMap()
        self.names = self._open.names

    def _apply(self, scan: Scan) -> None:
        sensor = self._layout.sensors[scan.sensor]
        seen = Observations(scan, sensor, self._open, self.options.gate_probability)
        self.record(seen, seen.beacons)
        if len(self.beacons) and not self.laps[-1].fixes:
            super()._apply(scan)

    def _on_observations(self, seen: Observations, outcome: Outcome | None) -> None:
        """Already recorded, with the ids that the known map lacks."""
