"""Small native circuits for IBM's chips whose qubits 0, 1 and 2 are a line."""

import numpy as np
from qiskit import QuantumCircuit


def lopsided(size=7, gate="cx", *, measured=True):
    """Every qubit has another chance of reading 1, and the bits are not in the qubits' order."""
    circuit = QuantumCircuit(size, 3)
    for qubit, angle in enumerate((2.6, 0.5, 1.2)):
        circuit.sx(qubit)
        circuit.rz(angle + np.pi, qubit)
        circuit.sx(qubit)
    for pair in ((0, 1), (1, 2)):
        getattr(circuit, gate)(*pair)
    circuit.rz(0.7, 2)
    circuit.sx(2)
    if measured:
        circuit.measure([2, 0, 1], [0, 1, 2])
    return circuit


def branching(size=7):
    """Copies a random bit to qubit 1 by feed-forward, so the two bits agree."""
    circuit = QuantumCircuit(size, 2)
    circuit.sx(0)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], True)):
        circuit.x(1)
    circuit.measure(1, 1)
    return circuit


def frequencies(counts):
    width, shots = len(next(iter(counts))), sum(counts.values())
    return np.array([counts.get(f"{k:0{width}b}", 0) / shots for k in range(2**width)])
