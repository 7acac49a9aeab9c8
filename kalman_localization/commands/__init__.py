"""The commands of `kalman-localization`.

Each is a module of its name with `add_arguments(parser)` and `run(arguments)`, and imports heavy
modules inside `run`, so that `--help` answers at once.
"""

COMMANDS = {
    "init": "Find the odometry and the sensors in a bag, and write a first parameter file.",
    "replay": "Localize from a bag, and write the trajectory and a report.",
    "survey": "Measure where the beacons are from a bag, and write the map.",
    "tune": "Fit noise and calibration to a bag, and write a parameter file.",
    "coverage": "Predict the position error across a beacon map.",
    "simulate": "Write a simulated run as a bag, with its map and parameters.",
    "demo": "Localize a simulated robot, and report the error.",
}
