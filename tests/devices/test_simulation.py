import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, Statevector

from wsl_hw.devices.protocol import Job
from wsl_hw.devices.simulation import is_dynamic, sample_static
from wsl_hw.errors import InputError


class PlainEngine:
    max_qubits = 3

    def __init__(self, kind):
        self.kind = kind
        self.blocks = 0

    def state(self, block, qubits):
        self.blocks += 1
        return self.kind(block).data

    def effect(self, tail, qubit):
        row = Operator(tail).data[1]
        return np.outer(row.conj(), row)


def lopsided(angle):
    circuit = QuantumCircuit(6, 4)
    for qubit in range(6):
        circuit.u(0.4 + 0.3 * qubit, 0.2 * qubit, 1.0, qubit)
    circuit.cx(4, 0)
    circuit.cx(0, 2)
    circuit.cx(5, 3)
    circuit.rx(angle, [0, 1, 4])
    return circuit


@pytest.mark.parametrize("kind", [Statevector, DensityMatrix])
def test_blocks_and_tails_give_the_whole_circuits_distribution(kind):
    order = [4, 1, 0, 3]
    circuits, expected = [], []
    for angle in (0.3, 1.9):
        circuit = lopsided(angle)
        expected.append(Statevector(circuit).probabilities(order))
        circuit.measure(order, range(4))
        circuits.append(circuit)
    engine = PlainEngine(kind)
    results = sample_static(engine, Job(circuits, 200_000), np.random.SeedSequence(1))
    for counts, chances in zip(results, expected, strict=True):
        seen = [counts.get(f"{k:04b}", 0) / 200_000 for k in range(16)]
        assert seen == pytest.approx(chances, abs=0.005)
    assert engine.blocks == 2


def test_repeats_are_independent_and_a_seed_repeats_them():
    circuit = lopsided(1.0)
    circuit.measure(range(4), range(4))
    first, second = (
        sample_static(PlainEngine(Statevector), Job([circuit] * 2, 500), np.random.SeedSequence(3))
        for _ in range(2)
    )
    assert first == second
    assert first[0] != first[1]


def test_a_block_too_wide_is_refused():
    circuit = lopsided(1.0)
    circuit.cx(2, 3)
    circuit.measure(0, 0)
    with pytest.raises(InputError, match="entangles 5 qubits"):
        sample_static(PlainEngine(Statevector), Job([circuit], 1), np.random.SeedSequence(0))


def test_a_gate_after_a_measurement_is_dynamic():
    circuit = lopsided(1.0)
    circuit.measure(0, 0)
    circuit.x(1)
    assert not is_dynamic(circuit)
    circuit.x(0)
    assert is_dynamic(circuit)
