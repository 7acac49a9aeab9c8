"""A sensor's clock against the odometry's, as far as stamps and arrivals can tell."""

from collections import deque
from itertools import pairwise
from statistics import median

from kalman_localization.inputs.common.causes import Cause
from kalman_localization.inputs.common.checks import CLOCK_TOLERANCE
from kalman_localization.inputs.common.findings import Finding
from kalman_localization.inputs.common.traffic import Traffic

_AHEAD = 0.3
"""Seconds. A smaller lead may be the odometry's own latency."""
_FRESH = 1.0
"""Seconds for which an odometry message tells how its clock stands."""
_MIN_SAMPLES, _LATEST = 3, 9
"""All of the latest samples must agree, so that a stall or a stray stamp accuses nobody."""
_MAX_KEPT = 128
_PARTS = 4
"""A drift shows in each part of the run, and a step of the clock only between two."""
_MIN_DRIFT = 0.05
"""Seconds over the run. Latency wanders by less."""


class ClockWatch:
    """Keeps how far a sensor's stamps lead the odometry's, for messages that arrive together."""

    def __init__(self) -> None:
        self.is_stamped = False
        """Whether the sensor has stamps of its own that are in use."""
        self._latest: deque[float] = deque(maxlen=_LATEST)
        self._run: list[tuple[float, float]] = []
        """Arrivals and leads, thinned so that they span the whole run."""
        self._spacing = 0.0
        self._may_be_latency = False

    def sample(self, lead: float, arrival: float, odometry: Traffic) -> None:
        """`lead` is the stamp less the stated offset and the arrival."""
        self.is_stamped = True
        if odometry.arrival is None or abs(arrival - odometry.arrival) > _FRESH:
            return
        self._latest.append(lead - odometry.lead)
        self._may_be_latency = lead <= _AHEAD and abs(odometry.lead) <= CLOCK_TOLERANCE
        run = self._run
        if run and arrival < run[-1][0]:  # The clock went back.
            run.clear()
        if not run or arrival - run[-1][0] >= self._spacing:
            run.append((arrival, self._latest[-1]))
        if len(run) > _MAX_KEPT:
            del run[1::2]
            self._spacing = (run[-1][0] - run[0][0]) / len(run)

    def cause(self, sensor: str, stated: float, history: float) -> Cause | None:
        """Only a lead that no latency explains, or a lag that the history cannot absorb."""
        latest = self._latest
        ahead = max(history, _AHEAD) if self._may_be_latency else _AHEAD
        if len(latest) < _MIN_SAMPLES:
            return None
        if not (min(latest) > ahead or max(latest) < -max(history, _AHEAD)):
            return None
        offset = round(stated + median(latest), 3)
        blanks = {"sensor": sensor, "offset": f"{offset:.3f}"}
        explains = (Finding.OTHER_CLOCK, Finding.OWN_CLOCK, Finding.EARLY)
        if drift := self._drift():
            cure = {f"{sensor}.use_arrival_time": True, f"{sensor}.time_offset": 0.0}
            blanks["drift"] = f"{60 * drift:+.3f}"
            return Cause(Finding.CLOCK_DRIFT, blanks, cure, explains)
        finding = Finding.CLOCK_AHEAD if latest[-1] > 0 else Finding.CLOCK_BEHIND
        blanks["lead"] = f"{abs(median(latest)):.2f}"
        return Cause(finding, blanks, {f"{sensor}.time_offset": offset}, explains)

    def _drift(self) -> float:
        """Seconds a second; zero unless it is steady."""
        size = len(self._run) // _PARTS
        if size < _MIN_SAMPLES:
            return 0.0
        parts = (self._run[part * size : (part + 1) * size] for part in range(_PARTS))
        middles = [tuple(map(median, zip(*part, strict=True))) for part in parts]
        (start, first), (end, last) = middles[0], middles[-1]
        if abs(last - first) < _MIN_DRIFT:
            return 0.0
        rate = (last - first) / (end - start)
        is_steady = all((b - a) / rate > (t - s) / 2 for (s, a), (t, b) in pairwise(middles))
        return rate if is_steady else 0.0
