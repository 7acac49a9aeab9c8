"""Recording a drive for a survey, in which no id is unknown."""

from kalman_localization.localization.beacons import BeaconId, BeaconMap, canonical_id
from kalman_localization.localization.models.observations import Observations, observations_in
from kalman_localization.localization.options import Options
from kalman_localization.localization.results import PoseCovariance
from kalman_localization.localization.scan import Scan
from kalman_localization.localization.se2 import Pose
from kalman_localization.localization.tracking.update import Outcome
from kalman_localization.offline.batch.recording import Recorder


class SurveyRecorder(Recorder):
    """A sighting's beacon is its id's place in `names`. It localizes only until it has a pose."""

    def __init__(
        self, known: BeaconMap, options: Options, initial: tuple[Pose, PoseCovariance] | None
    ) -> None:
        super().__init__(known, options, initial)
        self.names: list[str] = []
        self._numbers: dict[BeaconId, int] = {}

    def _number_of(self, name: BeaconId) -> int:
        number = self._numbers.setdefault(canonical_id(name), len(self.names))
        if number == len(self.names):
            self.names.append(str(name))
        return number

    def _apply(self, scan: Scan) -> None:
        for seen in observations_in(scan, self._system, self._number_of)[0]:
            self.laps[-1].sightings.add(seen, seen.beacons)
        if len(self.beacons) and not self.laps[-1].placements:
            super()._apply(scan)

    def _on_observations(self, seen: Observations, outcome: Outcome | None) -> None:
        """Already recorded, with the ids that the known map lacks."""
