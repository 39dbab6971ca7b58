"""Grow a circuit for a vector, one CZ at a time."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from wsl_hw.synthesis.factors import Factor, factorise, nest
from wsl_hw.synthesis.growth_fit import Array, Batch
from wsl_hw.synthesis.growth_gates import Gate, Grown, spell
from wsl_hw.synthesis.growth_moves import Admits
from wsl_hw.synthesis.growth_search import Search

__all__ = ["Grown", "grow"]


def grow(
    vector: Array, *, max_gates: int, infidelity: float, admits: Admits | None = None
) -> list[Grown]:
    """Return the best circuit found with 0, 1, 2, ... CZs, until 1 - F <= ``infidelity``.

    Bit i of the index of ``vector`` is wire i. It is not normalised: F = |<state|vector>|^2.
    """
    vector = np.asarray(vector) * 1.0
    weight = float(np.vdot(vector, vector).real)
    width = len(vector).bit_length() - 1
    if width == 0:
        return [Grown((), 0, weight)]
    ranked = nest(vector / np.sqrt(weight))
    if width == 1:
        return [Grown(spell(ranked.spinors, np.zeros((0, 2))), 1, weight)]
    search = Search(ranked, admits)
    while len(search.levels) <= max_gates:
        loss = search.loss(search.levels[-1])
        if 1 - weight * (1 - loss) <= infidelity or loss < 1e-12 or not search.advance():
            break
    found = []
    for level in search.levels:
        best = search.widened(level[:1], width)
        gates = tuple(
            (n, tuple(ranked.order[w] for w in ws), a)
            for n, ws, a in spell(best.spinors[0], best.wires[0])
        )
        found.append(Grown(gates, width, weight * (1 - search.loss(best))))
        if 1 - found[-1].fidelity <= infidelity:
            break
    return found
