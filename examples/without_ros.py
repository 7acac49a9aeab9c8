"""The localizer in a plain Python program: a robot drives a circle, and does not know where."""

import math

import numpy as np

from kalman_localization import BeaconMap, Localizer, Options, Pose, Scan, SensorOptions

beacons = BeaconMap(["a", "b", "c"], [(0.0, 0.0), (6.0, 0.0), (3.0, 5.0)])
options = Options(sensors={"laser": SensorOptions(range_std=0.03, bearing_std=0.01)})
localizer = Localizer(beacons, options)

rng = np.random.default_rng(0)
truth, odometry = Pose(3.0, 1.0, 0.0), Pose()
for stamp in np.arange(0.0, 20.0, 0.1).tolist():
    truth = truth.compose(Pose(0.05, 0.0, 0.04))
    odometry = odometry.compose(Pose(0.052, 0.0, 0.042))  # The wheels overstate the motion.
    seen = [truth.between(Pose(x, y)) for x, y in beacons.xy]
    ranges = rng.normal([math.hypot(at.x, at.y) for at in seen], 0.03)
    bearings = rng.normal([math.atan2(at.y, at.x) for at in seen], 0.01)

    localizer.add_scan(Scan("laser", stamp, ranges, bearings, ids=["a", "b", "c"]))
    estimate = localizer.add_odometry(stamp, odometry)

print(f"state: {localizer.status.state.value}")
print(f"error: {math.dist(estimate.pose[:2], truth[:2]):.3f} m")
