"""The `simulator_node` executable."""

import sys

from kalman_localization.ros.common.process import run_executable


def main() -> int:
    """Run the simulator until it is told to stop, and return the exit status."""
    return run_executable("simulator_node", "kalman_localization.ros.simulation.node")


if __name__ == "__main__":
    sys.exit(main())
