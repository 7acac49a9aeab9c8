"""Why input is dropped before it reaches the localizer, as diagnostics count it."""

import struct

BAD_VALUE = "not finite"
AT_ORIGIN = "at the origin"
DUPLICATE = "duplicate"
DROPOUT = "dropout"
NOT_A_POST = "not a post"
NOT_SELECTED = "not selected"
NO_TRANSFORM = "no transform"
BEFORE_TRANSFORM = "before the transform"
NO_TURN_RATE = "no angular velocity"
FIX_IN_WRONG_FRAME = "fix in another frame"
NO_SOLUTION = "no solution"
FAR_FROM_DATUM = "far from the datum"
NO_DATUM = "no datum"
NO_REFERENCE = "no pair of anchors"
NO_ODOMETRY = "no odometry"
UNREADABLE = "unreadable"
OTHER_PUBLISHER = "other publisher"
SHED = "shed"
POSE_IN_WRONG_FRAME = "initialpose in another frame"
BAD_POSE = "initialpose not finite"
BAD_COVARIANCE = "initialpose covariance not finite"
BAD_TRANSFORM = "transform not finite"

MALFORMED = (ValueError, TypeError, AttributeError, LookupError, ArithmeticError, struct.error)
"""What reading a message of an unexpected shape raises. `InputError` is among them."""
