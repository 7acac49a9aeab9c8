"""One run of the localizer over the bag, and how well it went."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.parameters.schema import settings_from
from kalman_localization.inputs.pipeline import Pipeline
from kalman_localization.localization.beacons import BeaconMap
from kalman_localization.localization.results import Calibrated
from kalman_localization.offline.bags.feed import Feed
from kalman_localization.offline.bags.reader import BagReader


class Pass(NamedTuple):
    """What one run was given, and what it found."""

    given: Mapping[str, Any]
    """The parameters."""
    noise: dict[str, float]
    calibration: dict[str, Calibrated]
    observations: int
    """How many were accepted."""
    accepted: float
    """Their share."""
    in_doubt: float
    """The share of the time for which the localizer was lost or its model contradicted."""
    mean_nis: float
    recoveries: int
    causes: list[Cause]
    """The mistakes that stood at the end."""

    @property
    def health(self) -> float:
        """From 0 to 1: the share of the observations that were accepted while all was well."""
        return self.accepted * (1 - self.in_doubt)


def run_pass(
    bag: BagReader, beacons: BeaconMap, parameters: Mapping[str, Any], quiet: bool = True
) -> Pass:
    """Unless `quiet`, the diagnostics are told as they fire."""
    pipeline = Pipeline(settings_from(parameters), beacons)
    feed = Feed(bag, pipeline, ("",) if quiet else ())
    for _ in feed:
        pass
    localizer = pipeline.localizer
    sensors = localizer.status.sensors.values()
    accepted = sum(each.accepted for each in sensors)
    offered = accepted + sum(each.gated + each.dropped["no pose"] for each in sensors)
    total_nis = sum(each.accepted * each.mean_nis for each in sensors if each.accepted)
    return Pass(
        given=parameters,
        noise=localizer.noise(to_state=True),
        calibration=localizer.calibration(),
        observations=accepted,
        accepted=accepted / max(offered, 1),
        in_doubt=feed.diagnostics.share_in_doubt,
        mean_nis=total_nis / accepted if accepted else math.nan,
        recoveries=localizer.status.recoveries,
        causes=pipeline.causes(),
    )
