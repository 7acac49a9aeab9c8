"""A simulated run on disk, and the commands on it."""

import json

from kalman_localization.cli import main
from kalman_localization.inputs.parameter_file import read_parameters, write_parameters
from kalman_localization.offline.bags import simulated_run
from kalman_localization.simulation.simulator import Simulation


class Recorded:
    def __init__(self, folder, scenario):
        self.folder, self.simulation = folder, Simulation(scenario)
        self.map_file, self.out = folder / simulated_run.MAP, folder / "out"
        start = {
            f"initial_pose.{key}": value for key, value in self.simulation.start._asdict().items()
        }
        given = {"map_file": str(self.map_file), "set_initial_pose": True, **start}
        simulated_run.write_setup(folder, self.simulation, given)
        simulated_run.write_run(folder, self.simulation)

    def parameters(self, changes=None):
        values = read_parameters(self.folder / simulated_run.PARAMETERS) | (changes or {})
        write_parameters(self.folder / "changed.yaml", values)
        return self.folder / "changed.yaml"

    def command(self, name, parameters, out, *flags):
        arguments = [name, self.folder / simulated_run.BAG, "--params", parameters, "--out", out]
        return main([str(argument) for argument in (*arguments, *flags)])

    def replay(self, *flags, parameters=None):
        truth = ("--truth", self.folder / simulated_run.TRUTH)
        assert (
            self.command("replay", parameters or self.parameters(), self.out, *truth, *flags) == 0
        )
        return json.loads((self.out / "summary.json").read_text())
