"""The whole replay of Woods beside FilterPy: `python -m benchmarks.replay_speed DATA_DIR`."""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.convert import convert
from benchmarks.peers.filterpy_peer import filterpy_track
from benchmarks.peers.motion import Noise, Step, timeline
from benchmarks.real_runs.run import Run
from benchmarks.real_runs.runs import load
from benchmarks.synthetic.process_cost import Cost, measure
from kalman_localization.errors import InputError

_HERE = Path(__file__).resolve().parents[1]


def compare(run: Run, folder: Path, repeats: int, other: Path | None = None) -> None:
    """Time all in turns, so that they meet the same load on the machine."""
    convert(run, folder)
    steps = timeline(run)
    replay = ["replay", folder / "bag", "--params", folder / "params.yaml", "--no-report"]
    checkouts = [_HERE] if other is None else [_HERE, other]
    costs: list[list[Cost]] = [[] for _ in checkouts]
    peers = []
    for repeat in range(repeats):
        turns = list(zip(checkouts, costs, strict=True))
        for checkout, own in reversed(turns) if repeat % 2 else turns:  # Neither is always first.
            own.append(measure(*replay, "--out", folder / "out", checkout=checkout))
        peers.append(_time_peer(run, steps))
    ours, *others = (np.median(own, axis=0) for own in costs)
    peer = np.median(peers, axis=0)
    print(f"| Median of {repeats} | Time, s | CPU, s | Peak memory, MB |\n|---|---|---|---|")
    print("| FilterPy loop over arrays in memory | {:.2f} | {:.2f} | |".format(*peer))
    print("| Whole `replay --no-report` | {:.2f} | {:.2f} | {:.0f} |".format(*ours))
    print("| Ratio | {:.2f} | {:.2f} | |".format(*ours[:2] / peer))
    for theirs in others:
        print("| The same in the other checkout | {:.2f} | {:.2f} | {:.0f} |".format(*theirs))
        print("| This checkout over the other | {:.2f} | {:.2f} | {:.2f} |".format(*ours / theirs))


def _time_peer(run: Run, steps: list[Step]) -> tuple[float, float]:
    start, cpu_start = time.perf_counter(), time.process_time()
    filterpy_track(run, steps, Noise())
    return time.perf_counter() - start, time.process_time() - cpu_start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument(
        "--beside", type=Path, metavar="CHECKOUT", help="also time this one, such as a release"
    )
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.beside and not (arguments.beside / "kalman_localization/cli.py").is_file():
        parser.error(f"{arguments.beside} is no checkout: it lacks kalman_localization/cli.py")
    try:
        with TemporaryDirectory() as folder:
            compare(
                load(arguments.data, "woods"), Path(folder), arguments.repeats, arguments.beside
            )
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
