import numpy as np


def differences(function, at, step=1e-6):
    """The Jacobian by central differences, with the inputs on the last axis."""
    steps = step * np.eye(len(at))
    columns = [np.subtract(function(at + each), function(at - each)) / (2 * step) for each in steps]
    return np.stack(columns, axis=-1)
