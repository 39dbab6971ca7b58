"""Translates finished Qiskit circuits, gate for gate, into each vendor's native gates.

Where a vendor's pulses take a phase, ``rz`` is carried as a frame and never sent:
R_phi(t) Rz(f) = Rz(f) R_(phi-f)(t), and the frame that is left at the end changes no measurement.
No two pulses are ever merged or cancelled.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import pi, remainder, tau
from typing import NamedTuple

from qiskit import QuantumCircuit

from wsl_hw.errors import InputError


class Op(NamedTuple):
    """A Braket gate under its OpenQASM name, on the device's own labels."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()


@dataclass(frozen=True)
class GateSet:
    """How a family of devices is driven.

    Attributes:
        pulse: The native one-qubit gate: ``prx``, ``gpi`` (with ``gpi2``), ``rx``, or ``v``.
        entangler: The native two-qubit gate.
    """

    pulse: str
    entangler: str

    @property
    def frames(self) -> bool:
        """Whether ``rz`` is folded into the phases of later pulses."""
        return self.pulse in ("prx", "gpi")

    @property
    def one_qubit(self) -> tuple[str, ...]:
        """The Qiskit gates, besides ``rz``, that each become one pulse."""
        return ("rx",) if self.pulse == "prx" else ("sx", "x")

    @property
    def two_qubit(self) -> str:
        """The Qiskit gate that becomes one ``entangler``."""
        return {"zz": "rzz", "xx": "rzz", "cnot": "cx"}.get(self.entangler, self.entangler)


SIMULATOR = GateSet("v", "cnot")
QPU_GATE_SETS = {
    frozenset({"prx", "cz"}): GateSet("prx", "cz"),
    frozenset({"prx", "xx"}): GateSet("prx", "xx"),
    frozenset({"gpi", "gpi2", "zz"}): GateSet("gpi", "zz"),
    frozenset({"rx", "rz", "cz"}): GateSet("rx", "cz"),
    frozenset({"rx", "rz", "iswap"}): GateSet("rx", "iswap"),
}


@dataclass(frozen=True)
class Translation:
    """``ops``, then Rz(frames[q]) on each qubit q, equal the circuit up to a global phase.

    Classical bit i is read from ``measured[i]``.
    """

    ops: list[Op]
    frames: Mapping[int, float]
    measured: Mapping[int, int]


def translate(circuit: QuantumCircuit, gates: GateSet, labels: Sequence[int]) -> Translation:
    """Translate a static circuit whose wire i is the qubit labelled ``labels[i]``.

    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.rz(-0.5, 0), circuit.rx(0.25, 0)
    >>> translate(circuit, GateSet("prx", "cz"), [7]).ops
    [Op(name='prx', qubits=(7,), angles=(0.25, 0.5))]
    """
    label = dict(zip(circuit.qubits, labels, strict=False))
    ops: list[Op] = []
    frames: dict[int, float] = defaultdict(float)
    measured = {}
    for step in circuit.data:
        name, qubits = step.name, tuple(label[qubit] for qubit in step.qubits)
        if name == "measure":
            measured[circuit.find_bit(step.clbits[0]).index] = qubits[0]
        elif name == "rz" and gates.frames:
            frames[qubits[0]] += float(step.params[0])
        elif name == "rz":
            ops.append(Op("rz", qubits, (remainder(step.params[0], tau),)))
        elif name in gates.one_qubit:
            angle = float(step.params[0]) if name == "rx" else pi if name == "x" else pi / 2
            ops.append(_pulse(gates, qubits[0], angle, -frames[qubits[0]]))
        elif name == gates.two_qubit == "rzz":
            ops += _ising(gates, qubits, float(step.params[0]), frames)
        elif name == gates.two_qubit:
            ops.append(Op(gates.entangler, qubits))
        elif name != "barrier":  # some devices refuse barriers, and a verbatim box needs none
            raise InputError(f"{name} is no gate of this Braket device. Compile the circuit first.")
    return Translation(ops, frames, measured)


def idle(gates: GateSet, qubit: int) -> list[Op]:
    """Native gates that do nothing, for a qubit that is measured but never driven."""
    if gates.pulse == "gpi":
        return [Op("gpi", (qubit,), (0.0,))] * 2
    return [Op("prx", (qubit,), (0.0, 0.0)) if gates.frames else Op("rz", (qubit,), (0.0,))]


def _pulse(gates: GateSet, qubit: int, angle: float, phase: float) -> Op:
    """A rotation by ``angle`` about the axis at ``phase`` from X in the XY plane."""
    if gates.pulse == "prx":
        angle = remainder(angle, tau)
        return Op("prx", (qubit,), (abs(angle), (phase + pi * (angle < 0)) % tau))
    if gates.pulse == "gpi":
        return Op("gpi" if angle == pi else "gpi2", (qubit,), (phase % tau,))
    if gates.pulse == "rx":
        return Op("rx", (qubit,), (angle,))
    return Op("x" if angle == pi else "v", (qubit,))


def _ising(
    gates: GateSet, qubits: tuple[int, ...], angle: float, frames: dict[int, float]
) -> list[Op]:
    """Rzz(angle) from one entangler with an angle in [0, pi/2], the range that ion traps drive.

    Each half turn is Z on both qubits, which goes into the frames. Pulses supply a minus sign.
    """
    half_turns = round(angle / pi - 1e-10)  # so -pi/2 becomes pi/2, which needs no pulse
    angle -= half_turns * pi
    for qubit in qubits:
        frames[qubit] += half_turns * pi
    core = Op(gates.entangler, qubits, (min(abs(angle), pi / 2),))
    if gates.entangler == "zz":
        flip = [_pulse(gates, qubits[0], pi, 0.0)] * (angle < 0)
        return [*flip, core, *flip]
    turns = list(zip(qubits, (pi / 2, -pi / 2 if angle < 0 else pi / 2), strict=True))
    return [
        *(_pulse(gates, qubit, turn, pi / 2) for qubit, turn in turns),
        core,
        *(_pulse(gates, qubit, -turn, pi / 2) for qubit, turn in turns),
    ]
