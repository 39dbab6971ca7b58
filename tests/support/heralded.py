"""Small heralded circuits, and what post-selection gives for them by ``Statevector``."""

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.quantum_info import Statevector

from wsl_hw.loaders.loader import Placement


def heralded(entangled, lone=0, seed=0, turn=1.3):
    """A random complex load: every entangled qubit talks to the herald, so a line needs routing."""
    generator = np.random.default_rng(seed)
    herald = entangled + lone
    circuit = QuantumCircuit(herald + 1)
    for qubit in range(herald):
        circuit.ry(generator.uniform(0.8, 2.2), qubit)
    circuit.h(herald)
    circuit.rz(turn, herald)
    for qubit in range(lone, herald):
        circuit.cx(qubit, herald)
        circuit.rz(generator.uniform(0.3, 0.8), herald)
    if entangled > 1:
        circuit.cx(lone, herald - 1)
    circuit.h(herald)
    return circuit


def post_selected(circuit):
    """The chance that the last qubit reads 1, and the state of the others when it does."""
    accepted = Statevector(circuit).data.reshape(2, -1)[1]
    chance = np.vdot(accepted, accepted).real
    return chance, Statevector(accepted / np.sqrt(chance))


def place(circuit, device, qubits=None, coupling=None):
    """Compile onto ``qubits``; with ``coupling``, route on it whatever the device allows."""
    if coupling:
        where = {"basis_gates": ["rz", "sx", "x", "cx"], "coupling_map": coupling}
    elif qubits:
        where = {"target": device.target}
    else:
        where = {"basis_gates": ["rz", "sx", "x", "cx"]}
    qubits = qubits or list(range(circuit.num_qubits))
    done = transpile(
        circuit, initial_layout=qubits, optimization_level=1, seed_transpiler=1, **where
    )
    final = done.layout.final_index_layout() if done.layout else qubits
    return Placement(device.info.name, done, tuple(qubits), tuple(final))


def measured(dynamic, register, bases):
    """Measure ``register`` in ``bases`` (a letter a qubit), into the bits after the heralds."""
    rounds = dynamic.num_clbits
    circuit = QuantumCircuit(dynamic.num_qubits)
    circuit.add_register(ClassicalRegister(rounds + len(register), "c"))
    circuit.compose(dynamic, range(dynamic.num_qubits), range(rounds), inplace=True)
    turn(circuit, register, bases)
    circuit.measure(register, range(rounds, circuit.num_clbits))
    return circuit


def turn(circuit, register, bases):
    for qubit, basis in zip(register, bases, strict=True):
        if basis == "X":
            circuit.rz(np.pi / 2, qubit)
        if basis != "Z":
            circuit.sx(qubit)
    return circuit


def by_round(counts, rounds):
    """Histograms of the register: a row for each round of first success, then the failures."""
    width = len(next(iter(counts))) - rounds
    table = np.zeros((rounds + 1, 2**width))
    for key, shots in counts.items():
        table[key[::-1][:rounds].find("1"), int(key[:width], 2)] += shots
    return table


def assert_drawn_from(histogram, chances):
    """Every bin is within five standard deviations, with room for a stray shot in a rare one."""
    mean = np.sum(histogram) * np.asarray(chances)
    allowed = 5 * np.sqrt(mean * (1 - np.asarray(chances)).clip(0)) + 2 * (mean > 1e-6) + 1e-6
    assert np.all(np.abs(histogram - mean) <= allowed), (histogram, mean.round(1))
