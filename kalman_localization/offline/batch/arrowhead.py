"""Normal equations of a chain of poses with a few shared unknowns, in time linear in the chain."""

import numpy as np
from scipy import linalg, sparse

from kalman_localization.arrays import Array

_BAND = 5
_COLUMNS_AT_ONCE = 16


class Arrowhead:
    """[[A, B], [B', C]], where A is block tridiagonal in 3 x 3 blocks and C is small."""

    def __init__(self, normal: sparse.csc_matrix, chain: int) -> None:
        self._chain = chain
        block = normal[:chain, :chain]
        band = np.zeros((_BAND + 1, chain))
        for offset in range(min(_BAND + 1, chain)):
            band[offset, : chain - offset] = block.diagonal(-offset)
        self._root = linalg.cholesky_banded(band, lower=True)
        self._coupling = normal[:chain, chain:].tocsc()
        schur = normal[chain:, chain:].toarray()
        for first in range(0, len(schur), _COLUMNS_AT_ONCE):
            some = slice(first, first + _COLUMNS_AT_ONCE)
            schur[:, some] -= self._coupling.T @ self._along_chain(
                self._coupling[:, some].toarray()
            )
        self.shared_covariance: Array = np.linalg.inv(schur)

    def _along_chain(self, right: Array) -> Array:
        return linalg.cho_solve_banded((self._root, True), right, check_finite=False)

    def solve(self, right: Array) -> Array:
        """The solution for one right-hand side."""
        top, bottom = right[: self._chain], right[self._chain :]
        shared = self.shared_covariance @ (bottom - self._coupling.T @ self._along_chain(top))
        return np.concatenate([self._along_chain(top - self._coupling @ shared), shared])

    def pose_covariances(self) -> Array:
        """The 3 x 3 diagonal blocks of the inverse.

        The backward pass is the covariance recursion of the Rauch-Tung-Striebel smoother.
        """
        count = self._chain // 3
        diagonal, below = np.zeros((count, 3, 3)), np.zeros((count, 3, 3))
        for row in range(3):
            for column in range(3):
                below[:, row, column] = self._root[3 + row - column, column::3]
                if row >= column:
                    diagonal[:, row, column] = self._root[row - column, column::3]
        inverse = np.linalg.inv(diagonal)
        covariances, gains = inverse.swapaxes(1, 2) @ inverse, below @ inverse
        for node in range(count - 2, -1, -1):
            covariances[node] += gains[node].T @ covariances[node + 1] @ gains[node]
        if len(self.shared_covariance):
            lever = self._along_chain(self._coupling.toarray()).reshape(count, 3, -1)
            covariances += lever @ self.shared_covariance @ lever.swapaxes(1, 2)
        return covariances
