"""Searches for the shaped loader with the fewest CNOTs.

Small ones grow a gate at a time, in a beam that is refitted in full at each step. From there on,
the network is searched anew again and again on the linearised fit, which sees many gates ahead.
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain

from wsl_hw import progress
from wsl_hw.synthesis.design import Demand, Design, Floats
from wsl_hw.synthesis.frames import find_frame
from wsl_hw.synthesis.heralded import ENVELOPE_GATES, Fit
from wsl_hw.synthesis.heralded_fit import Objective, accepted_state, refine
from wsl_hw.synthesis.heralded_moves import rerouted, seed, with_cnot, with_cz

_BEAM = 6
_GROWN_GATES = 9
_ROUTE_WIDTH = 32
_LINES = 3
_ROUNDS = 10
_CAUTION = 3e-3
_STEPS = (3, 6, 15)


def shaped_loaders(vector: Floats, demand: Demand, most_gates: int) -> list[Design]:
    """Return the best shaped loader found for each cost up to ``most_gates`` or the accuracy."""
    search = _Search(Objective(vector, demand), most_gates)
    search.route(search.grow())
    return [search.design(fit) for fit in search.front()]


class _Search:
    def __init__(self, objective: Objective, most_gates: int) -> None:
        self._objective, self._demand = objective, objective.demand
        self._most_gates = most_gates
        self._best: dict[int, Fit] = {}

    def grow(self) -> list[Fit]:
        """Add one gate at a time; return the last beam."""
        vector, demand = self._objective.vector, self._demand
        frame = find_frame(vector, demand)
        beam: list[Fit] = []
        for cost in range(_GROWN_GATES + 1):
            if cost > self._limit():
                break
            progress.report("Shaping the envelope", cost, _GROWN_GATES)
            children = chain.from_iterable(chain(with_cz(fit), with_cnot(fit)) for fit in beam)
            fits = [f for f in children if demand.fits(f.shape.pairs + f.shape.network)]
            if cost <= len(frame):
                fits.append(seed(vector, frame[:cost]))
            if not fits:
                break
            for steps, count in zip(_STEPS, (4 * _BEAM, 2 * _BEAM, _BEAM), strict=True):
                fits = _varied(refine(self._objective, fits, steps), count)
            beam = fits
            self._record(beam)
        return beam

    def route(self, beam: list[Fit]) -> None:
        lines = [fit for fit in beam if fit.shape.heralded][:_LINES]
        if not lines or self._limit() < 6:
            return
        stale = 0
        for turn in range(1000):
            top = min(self._limit(), lines[0].shape.cost * 5 // 4 + 1)
            costs = range(top - 1, top + 1)
            before = self._best.get(top)
            fits = []
            for fit in lines:
                kept = (0.0, 0.5, 0.0, 0.75, 0.25)[turn % 5]
                fits += rerouted(
                    self._objective,
                    fit,
                    costs,
                    kept=kept,
                    width=_ROUTE_WIDTH,
                    caution=_CAUTION * (1, 0.3, 3)[turn % 3],
                )
            fits = refine(self._objective, fits, 12)
            self._record(fits)
            if top == self._limit():
                stale += 1
                fits = sorted(
                    fits + [f for f in lines if f.shape.cost == top], key=lambda f: f.loss
                )
            if stale >= _ROUNDS or not fits:
                return
            lines = _varied(fits, _LINES)

    def front(self) -> list[Fit]:
        return [self._best[cost] for cost in sorted(self._best)]

    def design(self, fit: Fit) -> Design:
        state, success = accepted_state(self._objective, fit)
        terms = len(fit.shape.terms) * fit.shape.heralded
        return Design(fit.steps(), state, terms, success, fit.shape.heralded)

    def _limit(self) -> int:
        """Return the most gates that a design may have and still be an improvement."""
        demand, limit = self._demand, self._most_gates
        for cost, fit in self._best.items():
            if demand.met_by(fit.infidelity):
                limit = min(limit, cost - 1)
        if demand.gate_error and not demand.strict and self._best:
            total = {cost: fit.loss + demand.gate_error * cost for cost, fit in self._best.items()}
            limit = min(limit, min(total, key=total.__getitem__) + 3)
        return limit

    def _record(self, fits: Iterable[Fit]) -> None:
        for fit in fits:
            shape, known = fit.shape, self._best.get(fit.shape.cost)
            allowed = shape.heralded or shape.cost <= ENVELOPE_GATES
            if allowed and fit.success >= self._demand.least_success:
                if known is None or fit.loss < known.loss:
                    self._best[shape.cost] = fit


def _varied(fits: list[Fit], count: int) -> list[Fit]:
    """Return ``count`` of these sorted fits, without twins and with a place for each kind."""
    seen: Counter[tuple[int, int]] = Counter()
    ranked, last = [], -1.0
    for fit in fits:
        if fit.loss > last * 1.002:
            kind = (len(fit.shape.pairs), len(fit.shape.network) - len(fit.shape.terms))
            ranked.append((fit.loss * 1.5 ** (seen[kind] * _BEAM / count), fit))
            seen[kind] += 1
            last = fit.loss
    ranked.sort(key=lambda item: item[0])
    return sorted((fit for _, fit in ranked[:count]), key=lambda fit: fit.loss)
