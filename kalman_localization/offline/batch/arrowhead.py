"""Normal equations of a chain of poses with a few shared unknowns, in time linear in the chain."""

import numpy as np
from scipy import linalg, sparse

from kalman_localization.arrays import Array

_COLUMNS_AT_ONCE = 16
"""Of the coupling that are dense at one time, which bounds the memory."""


class Arrowhead:
    """[[A, B], [B', C]], where A is block tridiagonal, with a block a node, and C is small."""

    def __init__(self, normal: sparse.csc_matrix, nodes: int, width: int) -> None:
        self._width = width
        self._chain = chain = nodes * width
        block = normal[:chain, :chain]
        band = np.zeros((2 * width, chain))
        for offset in range(min(2 * width, chain)):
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
        """The covariance of the first three unknowns of each node.

        The backward pass is the covariance recursion of the Rauch-Tung-Striebel smoother.
        """
        count, width = self._chain // self._width, self._width
        diagonal, below = np.zeros((2, count, width, width))
        for row in range(width):
            for column in range(width):
                below[:, row, column] = self._root[width + row - column, column::width]
                if row >= column:
                    diagonal[:, row, column] = self._root[row - column, column::width]
        inverse = np.linalg.inv(diagonal)
        covariances, gains = inverse.swapaxes(1, 2) @ inverse, below @ inverse
        for node in range(count - 2, -1, -1):
            covariances[node] += gains[node].T @ covariances[node + 1] @ gains[node]
        if len(self.shared_covariance):
            lever = self._along_chain(self._coupling.toarray()).reshape(count, width, -1)
            covariances += lever @ self.shared_covariance @ lever.swapaxes(1, 2)
        return covariances[:, :3, :3]
