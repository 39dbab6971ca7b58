"""The fidelity that ``wsl``, ``auto`` and Qiskit's exact circuit deliver on ``fake_kingston``.

Each figure is <f|rho|f>, with rho from Aer's density matrix under the noise model that Aer builds
for Qiskit's own ``FakeKingston``. It counts misread heralds, and neither the register's readout nor
idle time. Our own prediction takes no part in it. The number of CZs is in brackets.
"""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeKingston

import wsl_hw as wsl
from wsl_hw.targets import NAMED

FUNCTIONS = ("normal", "bimodal", "sinc", "f1", "lognormal")
REQUIRED = {"wsl": 0.96, "auto": 0.975}
QUBITS = 6
QISKIT_SEEDS = 4


def qiskit_circuit(target: wsl.Target, backend: Any) -> QuantumCircuit:
    """Return the exact circuit at level 3, from the seed that gives the fewest CZs."""
    circuit = QuantumCircuit(target.qubits)
    circuit.append(StatePreparation(target.grid.ravel()), circuit.qubits)
    tries = (
        transpile(circuit, backend, optimization_level=3, seed_transpiler=seed)
        for seed in range(QISKIT_SEEDS)
    )
    return min(tries, key=lambda compiled: compiled.num_nonlocal_gates())


def delivered(cases: Sequence[tuple[wsl.Target, QuantumCircuit]], backend: Any) -> list[float]:
    """Simulate compiled circuits, each against its target, in one call to Aer."""
    layouts = [circuit.layout.final_index_layout() for _, circuit in cases]
    saved = [circuit.copy() for _, circuit in cases]
    for circuit, qubits in zip(saved, layouts, strict=True):
        circuit.append(SaveDensityMatrix(len(qubits)), qubits)
    simulator = AerSimulator(
        method="density_matrix", noise_model=NoiseModel.from_backend(backend), n_qubits=156
    )
    result = simulator.run(saved, shots=1).result()
    fidelities = []
    for index, ((target, _), qubits) in enumerate(zip(cases, layouts, strict=True)):
        rho, size = np.asarray(result.data(index)["density_matrix"]), 2**target.qubits
        if len(qubits) > target.qubits:
            herald = backend.properties().qubit_property(qubits[-1])
            up, down = herald["prob_meas1_prep0"][0], herald["prob_meas0_prep1"][0]
            rho = up * rho[:size, :size] + (1 - down) * rho[size:, size:]
        wanted = target.grid.ravel()
        fidelities.append(float((wanted.conj() @ rho @ wanted).real / rho.trace().real))
    return fidelities


def main(argv: Sequence[str] | None = None) -> int:
    """Print the table. Returns 1 if a method's mean over the usual functions is too low."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--functions", nargs="+", choices=NAMED, default=FUNCTIONS, metavar="NAME")
    functions = tuple(parser.parse_args(argv).functions)
    backend = FakeKingston()
    targets = [wsl.Target.from_expression(name, qubits=QUBITS) for name in functions]

    methods = (*REQUIRED, "Qiskit")
    cases = []
    for target in targets:
        print(f"Planning {target.name}", file=sys.stderr)
        for method in REQUIRED:
            loader = wsl.plan(target, method=method, device="fake_kingston")
            cases.append((target, loader.placement.circuit))
        cases.append((target, qiskit_circuit(target, backend)))
    fidelities = np.reshape(delivered(cases, backend), (len(targets), len(methods)))
    gates = np.reshape([circuit.num_nonlocal_gates() for _, circuit in cases], fidelities.shape)

    print(f"| Function | Do nothing | {' | '.join(methods)} |\n" + "|---" * 5 + "|")
    for target, values, counts in zip(targets, fidelities, gates, strict=True):
        cells = (f"{value:.3f} ({count})" for value, count in zip(values, counts, strict=True))
        print(f"| `{target.name}` | {target.uniform_fidelity:.3f} | {' | '.join(cells)} |")
    means = dict(zip(methods, fidelities.mean(axis=0), strict=True))
    print(f"| Mean | | {' | '.join(f'{mean:.4f}' for mean in means.values())} |")
    return int(functions == FUNCTIONS and any(means[m] < least for m, least in REQUIRED.items()))
