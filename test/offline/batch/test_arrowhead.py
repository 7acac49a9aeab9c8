import numpy as np
import pytest
from scipy import sparse

from kalman_localization.offline.batch.arrowhead import Arrowhead


@pytest.mark.parametrize("width", [3, 6])
@pytest.mark.parametrize("shared", [0, 20])
def test_the_arrowhead_solver_agrees_with_a_dense_inverse(shared, width):
    rng, nodes = np.random.default_rng(0), 6
    jacobian = rng.normal(size=(24 * nodes, width * nodes + shared))
    for node in range(nodes):
        rows = jacobian[24 * node : 24 * node + 24]
        rows[:, : width * node] = rows[:, width * node + 2 * width : width * nodes] = 0.0
    normal, right = jacobian.T @ jacobian, rng.normal(size=width * nodes + shared)
    system, inverse = Arrowhead(sparse.csc_matrix(normal), nodes, width), np.linalg.inv(normal)
    assert system.solve(right) == pytest.approx(inverse @ right)
    blocks = [inverse[i : i + 3, i : i + 3] for i in range(0, width * nodes, width)]
    assert system.pose_covariances() == pytest.approx(np.array(blocks))
