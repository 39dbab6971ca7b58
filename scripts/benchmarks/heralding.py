"""What each way of dealing with the herald delivers on a noisy twin, and what copies add.

Every run corrects readout and does not extrapolate. Fidelities are ``state`` fidelities with the
half-width of their 95% interval, and QPU seconds are the device's estimate for the whole run.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import wsl_hw as wsl
from wsl_hw.loaders.amplify import amplify
from wsl_hw.targets import NAMED

QUBITS = 6
SHOTS = 400_000
TILED_SHOTS = 50_000
PAPER = {"method": "paper", "terms": 4, "eps0": 2}
TILED = ("normal", "bimodal", "sinc", "f1", "lognormal")
LEAST_GAIN = 8
MOST_LOST = 0.03


def planned(name: str, device: str, **options: Any) -> wsl.Loader:
    """Plan a benchmark function for the device."""
    return wsl.plan(wsl.Target.from_expression(name, qubits=QUBITS), device=device, **options)


def measured(loader: wsl.Loader, device: str, shots: int, **options: Any) -> wsl.Result:
    """Run with readout correction alone."""
    print(f"{loader.target.name} {options or ''}", file=sys.stderr)
    return wsl.run(loader, device, shots=shots, seed=1, mitigation="readout", **options)


def spelt(estimate: wsl.Estimate) -> str:
    """Write a value with the half-width of its interval."""
    return f"{estimate.value:.3f} ± {estimate.high - estimate.value:.3f}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print Markdown."""
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in (header, *rows)]
    print(lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n")


def protocols(device: str) -> None:
    """Print post-selection, repeat-until-success and amplification of the same two loaders.

    One is the first default loader that has a herald, and the other seldom succeeds.
    """
    tuned = (planned(name, device) for name in ("bimodal", *NAMED))
    rows = []
    for loader in (next(one for one in tuned if one.ancillas), planned("normal", device, **PAPER)):
        label = f"`{loader.target.name}` by `{loader.method}`"
        repeated = measured(loader, device, SHOTS, herald="rus")
        amplified = amplify(replace(loader, placement=None), "exact")
        results = {
            "post-selection": measured(loader, device, SHOTS),
            f"`rus`, {repeated.plan['rounds']} rounds": repeated,
            "`--amplify exact`": measured(amplified, device, SHOTS),
        }
        for protocol, result in results.items():
            gates = result.plan["two_qubit_gates"]
            rows.append(
                (
                    f"{label}; noiseless {loader.fidelity:.3f}" * (protocol == "post-selection"),
                    protocol,
                    f"{gates} a round" if result.rounds else gates,
                    f"{result.success_probability.value:.2f}",
                    spelt(result.fidelity.state),
                    f"{result.accepted / result.cost.qpu_seconds:,.0f}",
                )
            )
    header = "Loader", "Protocol", "Two-qubit gates", "Success", "Fidelity", "Accepted a QPU second"
    print_table(header, rows)


def copies(device: str, functions: Sequence[str]) -> bool:
    """Print one tile against ``copies="auto"``, and return whether every function does well."""
    rows, good = [], True
    for name in functions:
        loader = planned(name, device)
        one, pool = (
            measured(loader, device, SHOTS),
            measured(loader, device, TILED_SHOTS, copies="auto"),
        )
        gain = (pool.accepted / pool.shots) / (one.accepted / one.shots)
        lost = one.fidelity.state.value - pool.fidelity.state.value
        fidelities = spelt(one.fidelity.state), spelt(pool.fidelity.state)
        rows.append((f"`{name}`", pool.copies, f"{gain:.1f}x", *fidelities, f"{lost:.3f}"))
        good &= gain >= LEAST_GAIN and lost <= MOST_LOST
    print_table(("Function", "Copies", "Accepted a shot", "One copy", "Pool", "Lost"), rows)
    return good


def main(argv: Sequence[str] | None = None) -> int:
    """Print two Markdown tables. Returns 1 if automatic copies gain too little or lose too much."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="fake_kingston", help="an IBM twin that can branch")
    parser.add_argument("--tiled", nargs="*", choices=NAMED, default=TILED, metavar="NAME")
    options = parser.parse_args(argv)
    with TemporaryDirectory() as store, patch.dict(os.environ, WSL_HW_HOME=store):
        protocols(options.device)
        return int(not copies(options.device, options.tiled))


if __name__ == "__main__":
    sys.exit(main())
