"""How often the 95% interval of the ``state`` fidelity holds the density matrix's value."""

import argparse
import os
import tempfile
from collections.abc import Sequence

import numpy as np
from benchmarks.delivered import delivered
from qiskit_ibm_runtime.fake_provider import FakeKingston

import wsl_hw as wsl

MIN_COVERAGE = 0.91
MAX_HALF_WIDTH = 0.03
ACCEPTED = 20_000


def main(argv: Sequence[str] | None = None) -> int:
    """Print a Markdown table. Returns 1 if an interval is too narrow to be honest, or too wide."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--functions", nargs="+", default=["bimodal"])
    options = parser.parse_args(argv)
    print("| Function | Device | True F | Mean estimate | Half-width | Held |\n" + "|---" * 6 + "|")
    short = False
    for name in options.functions:
        target = wsl.Target.from_expression(name, qubits=6)
        for device, mitigation in (("aer", "none"), ("fake_kingston", "readout")):
            loader = wsl.plan(target, device=device)
            truth = loader.fidelity
            if device != "aer":
                [truth] = delivered([(target, loader.placement.circuit)], FakeKingston())
            states = []
            for seed in range(options.seeds):
                with tempfile.TemporaryDirectory() as os.environ["WSL_HW_HOME"]:
                    run = wsl.run(
                        loader, device, accepted=ACCEPTED, seed=seed, mitigation=mitigation
                    )
                states.append(run.fidelity.state)
            held = np.mean([state.low <= truth <= state.high for state in states])
            mean = np.mean([state.value for state in states])
            half = np.mean([state.high - state.value for state in states])
            print(f"| {name} | {device} | {truth:.4f} | {mean:.4f} | {half:.4f} | {held:.1%} |")
            short |= bool(held < MIN_COVERAGE or half > MAX_HALF_WIDTH)
    return int(short)
