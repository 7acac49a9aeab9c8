"""The `localization_node` executable."""

import sys

from kalman_localization.ros.common.process import run_executable


def main() -> int:
    """Run the node until it is told to stop, and return the exit status."""
    return run_executable("localization_node", "kalman_localization.ros.localization.runner")


if __name__ == "__main__":
    sys.exit(main())
