"""A sensor that may go into the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kalman_localization.arrays import Array, Points
from kalman_localization.inputs.readings.reading import Reading
from kalman_localization.localization.beacons import BeaconId, canonical_id
from kalman_localization.offline.init.draft import Group
from kalman_localization.offline.init.noise import scatter
from kalman_localization.offline.init.samples import Topic


class Unusable(Exception):
    """A topic is no sensor. The text says why, and ends "Left out /topic: ..."."""


@dataclass(kw_only=True)
class Candidate(Group):
    """Its parameters, and what they make of the sample."""

    name: str
    topics: Sequence[Topic]
    readings: list[Reading] = field(default_factory=list)
    arrivals: list[float] = field(default_factory=list)
    """When each reading came."""
    global_frame: str = ""
    """For a kit's fixes: the global frame that they need."""

    @classmethod
    def on(cls, name: str, *topics: Topic) -> "Candidate":
        """With its type and topics filled in."""
        candidate = cls(name=name, topics=topics)
        candidate.set("type", topics[0].type)
        if len(topics) > 1:
            candidate.set("topics", [topic.name for topic in topics])
        else:
            candidate.set("topic", topics[0].name)
        return candidate

    @property
    def frames(self) -> set[str]:
        """Those that its observations are in."""
        return {reading.frame for reading in self.readings}

    @property
    def ids(self) -> list[BeaconId]:
        """One for each observation that has one."""
        names = (name for reading in self.readings for name in reading.ids or ())
        return [canonical_id(name) for name in names if name is not None]

    def places(self) -> tuple[Array, Points]:
        """When each position fix came, and where it is."""
        pairs = zip(self.arrivals, self.readings, strict=True)
        rows = np.reshape([(at, *each.fix[:2]) for at, each in pairs if each.fix], (-1, 3))
        return rows[:, 0], rows[:, 1] + 1j * rows[:, 2]

    def scatter_of_fixes(self) -> float | None:
        """Their white noise, if they are enough to tell."""
        arrivals, places = self.places()
        stamps = np.array([each.stamp for each in self.readings if each.fix])
        stamps = np.where(stamps, stamps, arrivals)
        return scatter([(stamps, places.real), (stamps, places.imag)])
