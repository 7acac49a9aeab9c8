"""The whole replay of Woods beside FilterPy: `python -m benchmarks.replay_speed DATA_DIR`."""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.convert import convert
from benchmarks.peers.filterpy_peer import filterpy_track
from benchmarks.peers.motion import Noise, Step, timeline
from benchmarks.real_runs.runs import Run, load
from benchmarks.synthetic.process_cost import measure
from kalman_localization.errors import InputError


def compare(run: Run, folder: Path, repeats: int) -> None:
    """Time the two in turns, so that both meet the same load on the machine."""
    convert(run, folder)
    steps = timeline(run)
    replay = ["replay", folder / "bag", "--params", folder / "params.yaml", "--no-report"]
    ours, peers = [], []
    for _ in range(repeats):
        ours.append(measure(*replay, "--out", folder / "out"))
        peers.append(_time_peer(run, steps))
    seconds, cpu_seconds, peak = map(median, zip(*ours, strict=True))
    peer, peer_cpu = map(median, zip(*peers, strict=True))
    print(f"| Median of {repeats} | Time, s | CPU, s | Peak memory, MB |\n|---|---|---|---|")
    print(f"| FilterPy loop over arrays in memory | {peer:.2f} | {peer_cpu:.2f} | |")
    print(f"| Whole `replay --no-report` | {seconds:.2f} | {cpu_seconds:.2f} | {peak:.0f} |")
    print(f"| Ratio | {seconds / peer:.2f} | {cpu_seconds / peer_cpu:.2f} | |")


def _time_peer(run: Run, steps: list[Step]) -> tuple[float, float]:
    start, cpu_start = time.perf_counter(), time.process_time()
    filterpy_track(run, steps, Noise())
    return time.perf_counter() - start, time.process_time() - cpu_start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the authors' files")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    try:
        with TemporaryDirectory() as folder:
            compare(load(arguments.data, "woods"), Path(folder), arguments.repeats)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
