"""Our check of IBM's rules for dynamic circuits."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

from wsl_hw.devices.protocol import Job
from wsl_hw.errors import InputError
from wsl_hw_ibm.rules import check_dynamic


def branch(condition, bits=2, body=lambda circuit: circuit.x(0)):
    circuit = QuantumCircuit(2, bits)
    circuit.measure(1, 0)
    with circuit.if_test(condition(circuit.cregs[0])):
        body(circuit)
    return circuit


def first_bit(register):
    return register[0], 1


def nest(circuit):
    with circuit.if_test((circuit.clbits[1], 1)):
        circuit.x(0)


def reset_in_else():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.reset(0)
    return circuit


def loop():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (branch(first_bit, body=lambda circuit: circuit.reset(0)), "'reset' inside"),
        (branch(first_bit, body=lambda circuit: circuit.measure(0, 1)), "'measure' inside"),
        (reset_in_else(), "'reset' inside"),
        (branch(first_bit, body=nest), "nested"),
        (loop(), "while_loop"),
        (branch(lambda c: (c, 0), bits=33), "33 bits"),
        (branch(lambda c: expr.equal(c, 0), bits=33), "33 bits"),
        (branch(lambda c: expr.equal(expr.add(c, 1), 2)), "arithmetic"),
    ],
)
def test_illegal_circuits_are_refused(circuit, reason):
    with pytest.raises(InputError, match=f"ibm_kingston.*{reason}"):
        check_dynamic(Job([circuit], 1), "ibm_kingston")


def test_legal_conditions_pass():
    circuits = [
        branch(lambda c: (c, 0), bits=32),
        branch(first_bit, bits=50),
        branch(lambda c: expr.index(c, 40), bits=50),
        branch(lambda c: expr.logic_and(c[0], expr.logic_not(c[49])), bits=50),
    ]
    assert check_dynamic(Job(circuits, 1), "ibm_kingston") is None


@pytest.mark.parametrize(("measure_again", "most"), [(False, 2400), (True, 1200)])
def test_broadcasts_are_counted_over_the_job_and_only_for_new_data(measure_again, most):
    circuit = branch(first_bit)
    if measure_again:
        circuit.measure(1, 0)
    with circuit.if_test((0, 0)):
        circuit.x(0)
    check_dynamic(Job([circuit] * most, 1), "ibm_kingston")
    with pytest.raises(InputError, match="broadcasts"):
        check_dynamic(Job([circuit] * (most + 1), 1), "ibm_kingston")
