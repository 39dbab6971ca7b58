"""Whole sweeps: two workers against one, and a worker's memory with ten times the cells."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

OFFLINE = Path(__file__).resolve().parents[2] / "configs" / "offline.toml"
MOST_TIME = 0.65
# Room for the caches, which are bounded, and for the largest of ten times as many circuits.
MOST_MEMORY = 1.05

SWEEP = """
import resource, sys
import wsl_hw as wsl

comparison = wsl.compare(sys.argv[1], out=sys.argv[2], workers=sys.argv[3])
if comparison.failed:
    sys.exit(str(comparison))
print(len(comparison.to_list()), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
SIX_CELLS_A_TARGET = """
devices = ["fake_kingston", "emulated_iqm", "emulated_rigetti"]
methods = ["wsl"]
baseline = true
qubits = 5
"""


class Figures(NamedTuple):
    cells: int
    seconds: float
    megabytes: float


def measure(name: str, config: Path, workers: int) -> Figures:
    """Run a sweep from nothing, reports included, and print its row."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.run(
            [sys.executable, "-c", SWEEP, config, folder, str(workers)],
            env={**os.environ, "WSL_HW_HOME": folder},
            stdout=subprocess.PIPE,
            check=True,
        )
        seconds = time.perf_counter() - start
    cells, peak = map(int, process.stdout.split()[-2:])
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"| {name} | {cells} | {workers} | {seconds:.0f} | {megabytes:.0f} |", flush=True)
    return Figures(cells, seconds, megabytes)


def measure_peaks(count: int) -> Figures:
    """Sweep over ``count`` different targets of one kind, with one worker."""
    targets = [f"exp(-(x - {0.3 + 0.04 * number:.2f})^2 / 0.05)" for number in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "peaks.toml")
        config.write_text(f"{SIX_CELLS_A_TARGET}targets = {targets}\n")
        return measure("Gaussian peaks", config, workers=1)


def main(argv: Sequence[str] | None = None) -> int:
    """Print a Markdown table. Returns 1 if a second worker gains too little or memory grows."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, default=OFFLINE, help="the sweep that is timed")
    config = parser.parse_args(argv).config
    print("| Sweep | Cells | Workers | Seconds | Peak MB of a worker |\n|---|---|---|---|---|")
    one, two = (measure(config.name, config, workers) for workers in (1, 2))
    few, many = measure_peaks(1), measure_peaks(10)
    speed, memory = two.seconds / one.seconds, many.megabytes / few.megabytes
    print(f"\nTwo workers take {speed:.2f} of the time of one (required: at most {MOST_TIME}).")
    print(f"Ten times the cells take {memory:.2f} of the memory (at most {MOST_MEMORY}).")
    return int(speed > MOST_TIME or memory > MOST_MEMORY)
