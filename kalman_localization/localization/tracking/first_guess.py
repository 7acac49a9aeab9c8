"""The safeguard against linearizing a tag about a pose that is only vaguely known.

After a long gap the prior may be metres and radians off, and honestly so. Linearized there, a tag's
corners fail the gate or throw the pose further off. But one tag all but fixes the pose, so the
update starts from the pose that the tag itself suggests. The prior stays as it is.
"""

import math

import numpy as np

from kalman_localization.arrays import Array
from kalman_localization.filters.gaussian import Gaussian
from kalman_localization.localization.models.measurement import Measured, MeasurementModel, Sight

_VAGUE = 0.25
"""Radians of doubt in a line of sight, beyond which a linearization cannot be trusted."""
_TURNS = np.linspace(-math.pi, math.pi, 90, endpoint=False)[:, None]
_COARSE = 10.0
"""Times the stated variance, for headings that are only as fine as `_TURNS`."""


def first_guess(
    prior: Gaussian, model: MeasurementModel, sight: Sight, measured: Measured, mount: complex
) -> Array | None:
    """The step from the prior's pose to a better one to linearize about, if one is needed."""
    covariance, view = prior.covariance[:3, :3], sight.view
    reach = model.reaches(sight).min()
    if math.sqrt(covariance[0, 0] + covariance[1, 1]) / reach + covariance[2, 2] ** 0.5 < _VAGUE:
        return None
    polar = model.locate(view, measured)
    nearest = int(polar.point_variances.argmin())
    # At each heading, the sensor is where it would see the best located tag in its place.
    headings = view.heading + _TURNS
    places = (sight.targets.points - polar.points(0j, headings))[:, [nearest]]
    tried = view._replace(x=places.real, y=places.imag, heading=headings)
    misses = model.residuals(Sight(tried, sight.targets, measured.conditions), measured.values)
    arm = mount * np.exp(1j * prior.mean.item(2))
    moves = places - view.position - arm * (np.exp(1j * _TURNS) - 1)
    steps = np.hstack([moves.real, moves.imag, _TURNS])
    costs = (misses**2 / (_COARSE * measured.variances)).sum(axis=(1, 2))
    costs += (steps * np.linalg.solve(covariance, steps.T).T).sum(axis=1)
    step = steps[np.nan_to_num(costs, nan=np.inf).argmin()]
    return step if math.hypot(*step[:2]) / reach + abs(step[2]) > _VAGUE else None
