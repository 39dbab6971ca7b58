import pytest
from qiskit import QuantumCircuit

from support.chips import Chip, line
from wsl_hw.devices.dynamic import operations, seconds
from wsl_hw.devices.native import check_limits, check_native
from wsl_hw.devices.protocol import Job, Limits
from wsl_hw.errors import InputError

TARGET = Chip(line(4) | {(2, 3): 1.0}).target


def branching(gate, *qubits):
    circuit = QuantumCircuit(4, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        getattr(circuit, gate)(*qubits)
    return circuit


def test_a_branch_is_checked_on_its_physical_qubits():
    check_native(branching("cz", 1, 2), TARGET, "chip")
    for circuit, words in [
        (branching("h", 1), "no operation 'h'"),
        (branching("cz", 1, 3), r"no 'cz' on qubits \[1, 3\]"),
        (branching("cz", 2, 3), "out of service"),
        (QuantumCircuit(5), "5 qubits, and chip has 4"),
    ]:
        with pytest.raises(InputError, match=words):
            check_native(circuit, TARGET, "chip")


@pytest.mark.parametrize(
    ("circuits", "shots", "words"),
    [
        (0, 10, "one circuit"),
        (1, 9, "more"),
        (1, 101, "fewer"),
        (4, 10, "3 circuits"),
        (3, 70, "210"),
    ],
)
def test_limits(circuits, shots, words):
    limits = Limits(min_shots=10, max_shots=100, max_circuits=3, max_job_shots=200)
    check_limits(Job([QuantumCircuit(1)] * 2, 100), limits, "chip")
    with pytest.raises(InputError, match=words):
        check_limits(Job([QuantumCircuit(1)] * circuits, shots), limits, "chip")


def test_duration_is_the_longest_path():
    circuit = QuantumCircuit(4)
    circuit.sx([0, 0, 1])
    circuit.cz(0, 1)
    circuit.delay(50, 3, unit="ns")
    assert seconds(operations(circuit), TARGET) == pytest.approx(120e-9)
    branch = operations(branching("cz", 1, 2))
    assert seconds(branch, TARGET) == pytest.approx(110e-9 + 600e-9)
    assert seconds((), TARGET) == 0
