"""How much default mitigation cuts the error of two observables, on a twin of each vendor.

Each benchmark function is planned for the device and run several times with different seeds. The
errors are root mean squares over functions and seeds. Mitigation aims at the noiseless circuit's
value, and must halve each observable's error against it. The error against the exact target also
holds the loader's own, which no mitigation removes; a tighter --infidelity does.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from numpy.typing import ArrayLike

import wsl_hw as wsl
from wsl_hw.analysis.findings import Expectation
from wsl_hw.targets import NAMED

DEVICES = ("fake_kingston", "emulated_iqm")
OBSERVABLES = {"mean of x": "x", "X on qubit 0": "X0"}
QUBITS = 6
SHOTS = 100_000
REQUIRED = 0.5


def measure(
    device: str, functions: Sequence[str], seeds: int, infidelity: float | None
) -> list[Expectation]:
    """Return the observables of every run."""
    found: list[Expectation] = []
    for number, name in enumerate(functions):
        print(f"{name} on {device}", file=sys.stderr)
        target = wsl.Target.from_expression(name, qubits=QUBITS)
        loader = wsl.plan(target, device=device, infidelity=infidelity)
        for seed in range(number * seeds, (number + 1) * seeds):
            result = wsl.run(loader, device, shots=SHOTS, seed=seed, observables=OBSERVABLES)
            found += result.observables
    return found


def rms(errors: ArrayLike) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(errors))))


def errors(found: Sequence[Expectation]) -> list[tuple[float, float]]:
    """Return the raw and mitigated RMS errors: against the noiseless circuit, then the target."""
    raw, mitigated, *truths = np.array(
        [(o.raw.value, o.mitigated.value, o.noiseless, o.exact) for o in found]
    ).T
    return [(rms(raw - truth), rms(mitigated - truth)) for truth in truths]


def main(argv: Sequence[str] | None = None) -> int:
    """Print a Markdown table. Returns 1 unless each error against the noiseless circuit halves."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", nargs="+", default=DEVICES, metavar="NAME")
    parser.add_argument("--functions", nargs="+", choices=NAMED, default=[*NAMED], metavar="NAME")
    parser.add_argument("--seeds", type=int, default=4, help="runs per function and device")
    parser.add_argument("--infidelity", type=float, help="as in wsl.plan")
    options = parser.parse_args(argv)

    rows, ratios = [], []
    with TemporaryDirectory() as store, patch.dict(os.environ, WSL_HW_HOME=store):
        for device in options.devices:
            found = measure(device, options.functions, options.seeds, options.infidelity)
            for name in (*OBSERVABLES, "both"):
                chosen = [o for o in found if name in (o.name, "both")]
                pairs = errors(chosen)
                cells = [f"{raw:.4f} to {left:.4f} (**{left / raw:.2f}**)" for raw, left in pairs]
                own = rms([o.noiseless - o.exact for o in chosen])
                rows.append(f"| `{device}` | {name} | {' | '.join(cells)} | {own:.4f} |")
                ratios.append(pairs[0][1] / pairs[0][0])
    print(
        "| Device | Observable | Against the noiseless circuit | Against the target "
        "| The loader's own error |"
    )
    print("|---" * 5 + "|", *rows, sep="\n")
    return int(max(ratios) > REQUIRED)


if __name__ == "__main__":
    sys.exit(main())
