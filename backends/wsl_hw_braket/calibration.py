"""The error figures in a description: the very ones that Braket's emulator turns into noise."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

from wsl_hw_braket.descriptions import Description

DEAD = 0.5  # Rigetti reports this fidelity for what it could not calibrate


@dataclass(frozen=True)
class Calibration:
    """Average infidelities of what works, by the device's own labels (a pair: lower first)."""

    one_qubit: dict[int, float]
    readout: dict[int, float]
    two_qubit: dict[tuple[int, int], float]


def read(description: Description, entangler: str) -> Calibration:
    """Leave out dead qubits, dead couplers, and whatever has no figures."""
    paradigm = description["paradigm"]
    standard = description.get("standardized") or {}
    if "twoQubitProperties" in standard:
        gate, readout, pairs = _per_coupler(standard, entangler)
    else:
        gate, readout, mean = _device_wide(description)
        pairs = dict.fromkeys(combinations(sorted(gate), 2), mean)
    if not paradigm["connectivity"]["fullyConnected"]:
        graph = paradigm["connectivity"]["connectivityGraph"]
        wired = {_pair(a, b) for a in graph for b in graph[a]}
        pairs = {pair: fidelity for pair, fidelity in pairs.items() if pair in wired}
    listed = {label for pair in pairs for label in pair} or set(gate)
    alive = sorted(q for q in listed & gate.keys() if _works(gate[q]) and _works(readout[q]))
    return Calibration(
        {q: 1 - gate[q] for q in alive},
        {q: 1 - readout[q] for q in alive},
        {pair: 1 - f for pair, f in sorted(pairs.items()) if _works(f) and {*pair} <= {*alive}},
    )


def _works(fidelity: float) -> bool:
    if not 0 <= fidelity <= 1:
        raise ValueError(f"{fidelity} is no fidelity")
    return fidelity > DEAD


def _pair(a: str, b: str) -> tuple[int, int]:
    return min(int(a), int(b)), max(int(a), int(b))


def _by_kind(qubit: dict[str, Any]) -> dict[str, float]:
    return {f["fidelityType"]["name"]: f["fidelity"] for f in qubit["oneQubitFidelity"]}


def _benchmarked(qubit: dict[str, Any]) -> float:
    kinds = _by_kind(qubit)
    return kinds.get(
        "RANDOMIZED_BENCHMARKING", kinds.get("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.0)
    )


def _per_coupler(
    standard: dict[str, Any], entangler: str
) -> tuple[dict[int, float], dict[int, float], dict[tuple[int, int], float]]:
    qubits = {int(label): qubit for label, qubit in standard["oneQubitProperties"].items()}
    pairs = {
        _pair(*edge.split("-")): figure["fidelity"]
        for edge, coupler in standard["twoQubitProperties"].items()
        for figure in coupler["twoQubitGateFidelity"]
        if figure["gateName"].lower() == entangler
    }
    return (
        {label: _benchmarked(qubit) for label, qubit in qubits.items()},
        {label: _by_kind(qubit).get("READOUT", 0.0) for label, qubit in qubits.items()},
        pairs,
    )


def _device_wide(description: Description) -> tuple[dict[int, float], dict[int, float], float]:
    """Ion traps give one readout and one two-qubit figure: IonQ in its own section, AQT not."""
    means = (description.get("provider") or {}).get("fidelity")
    if means:
        gate = dict.fromkeys(range(description["paradigm"]["qubitCount"]), means["1Q"]["mean"])
        return gate, dict.fromkeys(gate, means["spam"]["mean"]), means["2Q"]["mean"]
    standard = description["standardized"]
    gate = {int(label): _benchmarked(q) for label, q in standard["oneQubitProperties"].items()}
    readout = dict.fromkeys(gate, standard["readoutFidelity"][-1]["fidelity"])
    return gate, readout, standard["twoQubitGateFidelity"][-1]["fidelity"]
