"""Aer as the engine of ``sample_static``: without noise, and with a chip's."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveStatevector
from qiskit_aer.noise import NoiseModel, ReadoutError, thermal_relaxation_error
from qiskit_aer.noise.device import basic_device_gate_errors

from wsl_hw.errors import RunError
from wsl_hw_ibm.chip import Chip


def noise_model(chip: Chip, qubits: Sequence[int]) -> NoiseModel:
    """Aer's model of the chip, with asymmetric readout; wire i is physical ``qubits[i]``."""
    target = chip.target_on(qubits)
    backend = SimpleNamespace(
        version=2, target=target, operation_names=[*target.operation_names], dt=target.dt
    )
    model = NoiseModel.from_backend(backend, readout_error=False)
    for wire, qubit in enumerate(qubits):
        up, down = chip.readout_errors.get(qubit, (0.0, 0.0))
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [wire])
    return model


class PureEngine:
    max_qubits = 24

    def state(self, block: QuantumCircuit, qubits: Sequence[int]) -> NDArray[Any]:
        return _simulate(block, AerSimulator(method="statevector"), SaveStatevector)

    def effect(self, tail: QuantumCircuit, qubit: int) -> NDArray[Any]:
        row = Operator(tail).data[1]
        return np.outer(row.conj(), row)


class NoisyEngine:
    max_qubits = 12

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.simulators: dict[tuple[int, ...], AerSimulator] = {}
        self.errors: dict[int, dict[str, NDArray[Any]]] = {}

    def state(self, block: QuantumCircuit, qubits: Sequence[int]) -> NDArray[Any]:
        key = tuple(qubits)
        if key not in self.simulators:
            model = noise_model(self.chip, qubits)
            self.simulators[key] = AerSimulator(method="density_matrix", noise_model=model)
        return _simulate(block, self.simulators[key], SaveDensityMatrix)

    def effect(self, tail: QuantumCircuit, qubit: int) -> NDArray[Any]:
        if qubit not in self.errors:
            errors = basic_device_gate_errors(target=self.chip.target_on([qubit]))
            self.errors[qubit] = {name: SuperOp(error).data for name, _, error in errors}
        up, down = self.chip.readout_errors[qubit]
        effect = np.diag([up, 1 - down]).astype(complex).ravel()
        for step in reversed(tail.data):
            if step.name == "delay":
                t1, t2 = (time or np.inf for time in self.chip.coherence[qubit])
                unit = {"dt": self.chip.dt or 0, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
                seconds = step.params[0] * unit[step.operation.unit]
                channel = SuperOp(thermal_relaxation_error(t1, min(t2, 2 * t1), seconds)).data
            else:
                gate = step.operation.to_matrix()
                channel = self.errors[qubit].get(step.name, np.eye(4)) @ np.kron(gate.conj(), gate)
            effect = effect @ channel
        return effect.reshape(2, 2)


def _simulate(block: QuantumCircuit, simulator: AerSimulator, save: type) -> NDArray[Any]:
    circuit = block.copy()
    circuit.append(save(block.num_qubits, label="state"), circuit.qubits)
    result = simulator.run(circuit, shots=1).result()
    if not result.success:
        raise RunError(f"Aer could not simulate {block.num_qubits} qubits: {result.status}")
    return np.asarray(result.data()["state"])
