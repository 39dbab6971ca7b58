"""Cuts a target down to the few wires that must interact, and puts a design back on the register."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from wsl_hw.synthesis.design import Design, Pair, wires_of
from wsl_hw.synthesis.frames import peel
from wsl_hw.targets import Target

MOST_WIRES = 14

# Shares of the infidelity: for qubits left in |+>, and for those and the others that stay apart.
_UNIFORM_SHARE = 0.05
_LOOSE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Reduction:
    """A target as a short vector on some qubits, times one-qubit states on the others.

    Attributes:
        vector: The state of the wires. Its squared norm is the best fidelity that they allow.
        qubits: The register qubit of each wire.
        loose: The states of other qubits. Those not named are in |+>.
        unfold: CNOTs (control, target) on register qubits, which come last.
    """

    target: Target
    vector: NDArray[Any]
    qubits: tuple[int, ...]
    loose: Mapping[int, NDArray[Any]]
    unfold: tuple[Pair, ...] = ()

    @property
    def least_infidelity(self) -> float:
        """What an exact circuit on the wires would leave."""
        return max(0.0, 1.0 - float(np.vdot(self.vector, self.vector).real))

    def circuit(self, design: Design) -> QuantumCircuit:
        """Return the circuit on the whole register, with the herald, if any, on qubit n."""
        register = self.target.qubits
        circuit = QuantumCircuit(register + design.heralded)
        for qubit in sorted(set(range(register)) - set(self.qubits)):
            _prepare(circuit, qubit, self.loose.get(qubit))
        qubits = (*self.qubits, register)
        for name, wires, angle in design.steps:
            angles = () if angle is None else (angle,)
            getattr(circuit, name)(*angles, *(qubits[wire] for wire in wires))
        for pair in self.unfold:
            circuit.cx(*pair)
        return circuit


def reduce(target: Target, infidelity: float) -> Reduction:
    """Keep the wires without which a good part of ``infidelity`` would be lost, finest first."""
    ranks: dict[int, int] = {}
    for bits, fidelity in target.refinements:
        for qubit in target.top_qubits(bits):
            ranks.setdefault(qubit, len(ranks))
        if 1 - fidelity <= _UNIFORM_SHARE * infidelity + 2e-15:
            break
    top = target.top_qubits(bits)
    vector, loose = peel(target.coarse(bits), _LOOSE_SHARE * infidelity + 2e-15, MOST_WIRES)
    kept = [qubit for wire, qubit in enumerate(top) if wire not in loose]
    qubits = sorted(kept, key=lambda qubit: -ranks[qubit])
    count = wires_of(vector)
    axes = [count - 1 - kept.index(qubit) for qubit in reversed(qubits)]
    vector = vector.reshape((2,) * count).transpose(axes).ravel()
    return Reduction(target, vector, tuple(qubits), {top[w]: s for w, s in loose.items()})


def _prepare(circuit: QuantumCircuit, qubit: int, state: NDArray[Any] | None) -> None:
    if state is None or abs(state[0] - state[1]) < 1e-12:
        circuit.h(qubit)
    elif not np.iscomplexobj(state):
        circuit.ry(2 * math.atan2(state[1], state[0]), qubit)
    else:
        circuit.ry(2 * math.atan2(abs(state[1]), abs(state[0])), qubit)
        circuit.rz(cmath.phase(state[1]) - cmath.phase(state[0]), qubit)
