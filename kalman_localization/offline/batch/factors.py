"""Terms of a least squares problem, as whitened residuals and sparse Jacobian entries."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kalman_localization.arrays import Array, Indices

FIXED = -1
"""The column of a quantity that is no unknown."""


class Factors(NamedTuple):
    """Residuals (count, rows), their Jacobians (count, rows, width), and the unknowns' columns."""

    residuals: Array
    jacobians: Array
    columns: Indices

    def scaled(self, weights: Array) -> "Factors":
        """With each residual multiplied by its weight."""
        return Factors(self.residuals * weights, self.jacobians * weights[..., None], self.columns)

    def whitened(self, covariances: Array) -> "Factors":
        """For residuals with these covariances."""
        whitening = np.linalg.inv(np.linalg.cholesky(covariances))
        residuals = (whitening @ self.residuals[..., None])[..., 0]
        return Factors(residuals, whitening @ self.jacobians, self.columns)


def prior_factor(error: Array, covariance: Array, columns: Indices) -> Factors:
    """A Gaussian prior whose mean is `error` away."""
    factor = Factors(error[None], np.eye(len(error))[None], columns[None])
    return factor.whitened(covariance + np.diag(1e-9 * covariance.diagonal()))


def normal_equations(terms: Iterable[Factors], size: int) -> tuple[sparse.csc_matrix, Array]:
    """J'J and J'r, summed over the terms."""
    normal, right = sparse.csc_matrix((size, size)), np.zeros(size)
    for term in terms:
        jacobian = _assembled(term, size)
        normal = normal + jacobian.T @ jacobian
        right += jacobian.T @ term.residuals.ravel()
    return normal.tocsc(), right


def _assembled(term: Factors, size: int) -> sparse.csr_matrix:
    count, height, width = term.jacobians.shape
    columns = np.repeat(term.columns, height, axis=0)
    values = term.jacobians.reshape(-1, width) * (columns != FIXED)
    starts = np.arange(count * height + 1) * width
    matrix = sparse.csr_matrix(
        (values.ravel(), np.maximum(columns, 0).ravel(), starts), shape=(count * height, size)
    )
    matrix.eliminate_zeros()
    return matrix
