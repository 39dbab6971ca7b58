"""From a short gate list on the top qubits to the circuit on the whole register."""

from collections.abc import Iterable, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, CZGate, HGate, RXGate, RYGate, RZGate, XGate, ZGate

from wsl_hw.targets import Target

_ROTATIONS = {"rx": RXGate, "ry": RYGate, "rz": RZGate}
_FIXED = {"h": HGate(), "x": XGate(), "z": ZGate(), "cx": CXGate(), "cz": CZGate()}


def assemble(
    target: Target,
    bits: Sequence[int],
    gates: Iterable[tuple[str, Sequence[int], float | None]],
    *,
    herald: bool = False,
) -> QuantumCircuit:
    """Return the circuit with ``gates`` on the top qubits and a Hadamard on every other one.

    Each gate is ``(name, wires, angle)``, with a name among rx, ry, rz, h, x, z, cx and cz; only
    rotations read the angle. Wire i starts in |0> and is qubit ``target.top_qubits(bits)[i]``. With
    ``herald``, the next wire is qubit n.

    >>> target = Target.from_function(lambda x: x, qubits=3)
    >>> circuit = assemble(target, (1,), [("ry", (0,), 2.5)])
    >>> [(op.name, circuit.find_bit(op.qubits[0]).index) for op in circuit.data]
    [('h', 0), ('h', 1), ('ry', 2)]
    """
    top = target.top_qubits(bits)
    circuit = QuantumCircuit(target.qubits + herald)
    qubits = circuit.qubits
    for fine in sorted(set(range(target.qubits)) - set(top)):
        circuit.append(_FIXED["h"], [qubits[fine]], copy=False)
    wired = [qubits[q] for q in top] + qubits[target.qubits :]
    for name, wires, angle in gates:
        gate = _ROTATIONS[name](float(angle or 0)) if name in _ROTATIONS else _FIXED[name]
        circuit.append(gate, [wired[wire] for wire in wires], copy=False)
    return circuit
