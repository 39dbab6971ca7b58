"""Grow a circuit for a vector one CZ at a time."""

import numpy as np

from wsl_hw.synthesis.growth_fit import Array, Batch, fit
from wsl_hw.synthesis.growth_gates import Grown, spell
from wsl_hw.synthesis.growth_moves import Admits, insertions

__all__ = ["Grown", "grow"]


def grow(
    vector: Array, *, max_gates: int, infidelity: float, admits: Admits | None = None
) -> list[Grown]:
    """Return the best circuit found with 0, 1, 2, ... CZs, until 1 - F <= ``infidelity``.

    Bit i of the index of ``vector`` is wire i. It is not normalised: F = |<state|vector>|^2.
    """
    vector = np.asarray(vector) * 1.0
    weight = float(np.vdot(vector, vector).real)
    unit = vector / np.sqrt(weight)
    width = len(vector).bit_length() - 1
    if width == 0:
        return [Grown((), 0, weight)]
    halves = [unit.reshape(-1, 2, 1 << w).swapaxes(0, 1).reshape(2, -1) for w in range(width)]
    start = np.array([np.linalg.eigh(h @ h.conj().T)[1][:, 1] for h in halves])
    starts = (
        start
        + np.random.default_rng(0).normal(size=(6, width, 2)) * np.arange(6)[:, None, None] / 4
    )
    starts /= np.linalg.norm(starts, axis=2, keepdims=True)
    beam = fit(Batch(starts, np.zeros((6, 0, 2), dtype=int), np.ones(6)), unit, 30).best(
        4, apart=1e-3
    )
    found = []
    while True:
        fidelity = weight * (1 - float(beam.loss[0]))
        found.append(Grown(spell(beam.spinors[0], beam.wires[0]), width, fidelity))
        if (
            beam.gates >= max_gates
            or 1 - fidelity <= infidelity
            or beam.loss[0] < 1e-12
            or width < 2
        ):
            return found
        children = insertions(beam, unit, 32, admits)
        if not len(children):
            return found
        beam = fit(fit(children, unit, 4).best(10, apart=1e-6), unit, 12).best(5, apart=1e-3)
