"""Descriptions of made-up devices, generated from a few figures typical of each vendor."""

import random
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from wsl_hw_braket.descriptions import Description

DATE = "2026-12-21"


@dataclass(frozen=True)
class Figures:
    """Errors are medians. Without ``columns`` the device is all-to-all and its qubits are alike."""

    vendor: str
    gates: tuple[str, ...]  # the two-qubit gate comes last
    labels: range
    columns: int | None
    one_qubit_error: float
    two_qubit_error: float
    readout_error: float
    shots: tuple[int, int]
    per_shot: float
    program_sets: bool

    @property
    def summary(self) -> str:
        shape = "a square lattice" if self.columns else "all-to-all"
        return (
            f"Generated from typical {self.vendor} figures, not a real device "
            f"({shape}; {', '.join(self.gates)})"
        )


FIGURES = {
    "emulated_iqm": Figures(
        "IQM", ("prx", "cz"), range(1, 21), 5, 1e-3, 6e-3, 0.015, (1, 20_000), 0.00145, True
    ),
    "emulated_rigetti": Figures(
        "Rigetti", ("rx", "rz", "cz"), range(108), 9, 1e-3, 0.01, 0.04, (10, 50_000), 0.000425, True
    ),
    "emulated_ionq": Figures(
        "IonQ", ("gpi", "gpi2", "zz"), range(36), None, 2e-4, 6e-3, 5e-3, (100, 5_000), 0.08, False
    ),
}


def description(figures: Figures) -> Description:
    """Return the same description every time, in Braket's schema for that vendor."""
    vendor = figures.vendor.lower()
    edges = _edges(figures)
    graph: dict[str, list[str]] = {str(label): [] for label in figures.labels}
    for a, b in edges:
        graph[str(a)].append(str(b))
        graph[str(b)].append(str(a))
    return {
        **_header(f"{vendor}.{vendor}_device_capabilities", "2" if vendor == "rigetti" else "1"),
        "service": {
            "executionWindows": [],
            "shotsRange": list(figures.shots),
            "deviceCost": {"price": figures.per_shot, "unit": "shot"},
            "deviceDocumentation": {"summary": figures.summary},
            "updatedAt": f"{DATE}T00:00:00+00:00",
        },
        "action": _actions(figures),
        "deviceParameters": {},
        "paradigm": {
            "qubitCount": len(figures.labels),
            "nativeGateSet": list(figures.gates),
            "connectivity": {"fullyConnected": not figures.columns, "connectivityGraph": graph},
        },
        **(_calibration(figures, edges) if figures.columns else _means(figures)),
    }


def _header(name: str, version: str = "1") -> dict[str, Any]:
    return {"braketSchemaHeader": {"name": f"braket.device_schema.{name}", "version": version}}


def _edges(figures: Figures) -> list[tuple[int, int]]:
    labels, columns = figures.labels, figures.columns
    if not columns:
        return list(combinations(labels, 2))
    across = [(a, a + 1) for a in labels if (a + 1 - labels.start) % columns]
    return sorted(across + [(a, a + columns) for a in labels if a + columns in labels])


def _actions(figures: Figures) -> dict[str, Any]:
    actions: list[dict[str, Any]] = [
        {
            "actionType": "braket.ir.openqasm.program",
            "supportedOperations": list(figures.gates),
            "supportedPragmas": ["verbatim"],
            "supportedResultTypes": [{"name": "Probability"}],
            "supportPhysicalQubits": True,
        }
    ]
    if figures.program_sets:
        actions.append(
            {
                "actionType": "braket.ir.openqasm.program_set",
                "maximumExecutables": 100,
                "maximumTotalShots": 200_000,
            }
        )
    return {action["actionType"]: {"version": ["1"], **action} for action in actions}


def _means(figures: Figures) -> dict[str, Any]:
    errors = {
        "1Q": figures.one_qubit_error,
        "2Q": figures.two_qubit_error,
        "spam": figures.readout_error,
    }
    fidelity = {name: {"mean": 1 - error} for name, error in errors.items()}
    return {"provider": {"fidelity": fidelity, "timing": {"T1": 100.0, "T2": 1.0}}}


def _calibration(figures: Figures, edges: list[tuple[int, int]]) -> dict[str, Any]:
    """Spread each error between half and twice its median, so that the layout matters."""
    draw = random.Random(0).random

    def fidelity(kind: str, median: float) -> dict[str, Any]:
        value = 1 - median * 2 ** (draw() - draw())
        return {"fidelityType": {"name": kind}, "fidelity": round(value, 6)}

    coherence = {"value": 3e-5, "unit": "S"}  # the schema asks for it; the emulator ignores it
    qubits = {
        str(label): {
            "T1": coherence,
            "T2": coherence,
            "oneQubitFidelity": [
                fidelity("RANDOMIZED_BENCHMARKING", figures.one_qubit_error),
                fidelity("READOUT", figures.readout_error),
            ],
        }
        for label in figures.labels
    }
    couplers = {
        f"{a}-{b}": {
            "twoQubitGateFidelity": [
                {
                    "gateName": figures.gates[-1].upper(),
                    **fidelity("INTERLEAVED_RANDOMIZED_BENCHMARKING", figures.two_qubit_error),
                }
            ]
        }
        for a, b in edges
    }
    return {
        "standardized": {
            **_header("standardized_gate_model_qpu_device_properties"),
            "oneQubitProperties": qubits,
            "twoQubitProperties": couplers,
        }
    }
