"""Complex states: a real loader for the modulus, then a sparse Walsh diagonal for the phase."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsl_hw.synthesis.design import Demand, Design, Floats, Step, wires_of
from wsl_hw.synthesis.series import fit_series, pursue
from wsl_hw.synthesis.tours import rotations_along, tour
from wsl_hw.synthesis.walsh import walsh_hadamard

RealMethod = Callable[[Floats, Demand], list[Design]]


def with_phases(vector: NDArray[Any], demand: Demand, method: RealMethod) -> list[Design]:
    """Return designs for a real or complex vector, given a method for real ones."""
    if not np.iscomplexobj(vector):
        return method(vector, demand)
    slack = max(demand.infidelity - 1 + np.vdot(vector, vector).real, 0.0)
    real = (vector * np.exp(-0.5j * np.angle(vector @ vector))).real
    if np.vdot(vector, vector).real - real @ real <= max(slack / 100, 1e-15):
        return method(real, demand)

    phase = _unwrapped(vector)
    modulus = (vector * np.exp(-1j * phase)).real
    flat = bool(np.ptp(modulus) <= 1e-9 * np.abs(modulus).max())
    if flat:
        wires = wires_of(vector)
        hadamards = tuple(Step("h", (wire,)) for wire in range(wires))
        moduli = [Design(hadamards, np.full(len(vector), 2 ** (-wires / 2)), 0)]
    diagonals = list(_diagonals(phase, modulus**2, slack / 8, closed=not flat))
    if not flat:
        # The phase may have half of the slack, if it needs as much.
        taken = next((e for _, e in diagonals if e <= slack / 2), 0.0)
        moduli = method(modulus, replace(demand, infidelity=demand.infidelity - 1.02 * taken))
    designs = []
    for first in moduli:
        left = demand.infidelity - first.infidelity(modulus)
        for diagonal, error in diagonals:
            if demand.strict and error > 2 * left and diagonal is not diagonals[-1][0]:
                continue
            steps, terms = first.steps + diagonal.steps, first.terms + diagonal.terms
            designs.append(
                replace(first, steps=steps, terms=terms, state=first.state * diagonal.state)
            )
            # Past this, the modulus is the worse part and a closer phase is wasted.
            if demand.met_by(designs[-1].infidelity(vector)) or error < -left / 8:
                break
    return designs


def _diagonals(
    phase: Floats, weights: Floats, enough: float, *, closed: bool
) -> Iterator[tuple[Design, float]]:
    """Yield ever closer diagonals, each with its entries as ``state``, and their errors.

    A term is applied on its lowest wire. The walks may be open if every wire starts in |+>.
    """
    wires = wires_of(phase)
    free = [0, *(1 << wire for wire in range(wires))]
    for terms, coefficients, error in pursue(phase, weights, free):
        walks = [
            tour((t >> wire + 1 for t in terms if t & -t == 1 << wire), closed=closed)
            for wire in range(wires)
        ]
        met = {0, *((2 * t + 1) << wire for wire, walk in enumerate(walks) for t in walk)}
        series = fit_series(phase, weights, sorted(met), coefficients)
        steps = []
        for wire in reversed(range(wires)):
            own = -series[1 << wire :: 2 << wire]
            steps += rotations_along(walks[wire], own, "rz", wire, wire + 1)
        fitted = walsh_hadamard(series)
        left = float(weights @ (fitted - phase) ** 2)
        yield Design(tuple(steps), np.exp(1j * fitted), len(met) - 1), left
        if error <= enough:
            return


def _unwrapped(vector: NDArray[Any]) -> Floats:
    """Return the phase, up to multiples of pi, on the branches that give the sparsest series."""
    index = np.arange(len(vector))
    sizes = np.abs(vector)
    known = np.flatnonzero(sizes > 1e-9 * sizes.max())
    angles = np.angle(vector[known])
    along = np.interp(index, known, np.unwrap(angles))
    signed = np.interp(index, known, np.unwrap(angles, period=np.pi))
    # As a polynomial in the bits, a phase has the same coefficients modulo 2 pi on all branches.
    # This finds a chirp that turns by more than pi between neighbours, and works on any axes.
    polynomial = along.copy()
    halves = [polynomial.reshape(-1, 2, 2**wire) for wire in range(wires_of(vector))]
    for half in halves:
        half[:, 1] -= half[:, 0]
    polynomial -= 2 * np.pi * np.round(polynomial / (2 * np.pi))
    for half in halves:
        half[:, 1] += half[:, 0]

    def spread(phase: Floats) -> float:
        return float(np.sqrt(np.abs(walsh_hadamard(phase))[np.bitwise_count(index) > 1]).sum())

    best = min(along, polynomial, key=spread)
    # Signs moved into the modulus cost gates there, so they must save clearly more here.
    return signed if spread(signed) < 0.7 * spread(best) else best
