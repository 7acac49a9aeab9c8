"""The covariance in an `initialpose` message."""

from typing import Any

import numpy as np

from kalman_localization.localization.results import PoseCovariance

_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])
_PLACEHOLDER = 9999.0
"""A variance from here up means "unknown", as do zero and -1."""


def stated_covariance(covariance: Any, default: PoseCovariance) -> PoseCovariance:
    """The planar part of a 6 x 6 covariance, with `default` for what it does not give."""
    matrix = np.array(covariance, float).reshape(6, 6)[_PLANAR]
    variances = matrix.diagonal()
    given = (variances > 0) & (variances < _PLACEHOLDER)
    if given.all() and (np.abs(matrix) < _PLACEHOLDER).all():
        symmetric = (matrix + matrix.T) / 2
        if np.linalg.eigvalsh(symmetric)[0] > 0:
            return PoseCovariance.from_matrix(symmetric)
    return PoseCovariance.from_matrix(np.diag(np.where(given, variances, np.diag(default.rows()))))
