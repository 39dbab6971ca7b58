"""The ``wsl`` method: the Walsh Series Loader, made for hardware.

An envelope of at most four CNOTs prepares g(x). Then H, exp(-i theta(x) Z), H on the herald leaves
the amplitude g(x) sin theta(x) where it reads 1, with one Rz for each Walsh term of theta.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from wsl_hw.loaders import cascade
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.loaders.walsh_method import NOISY_WIRES, WalshMethod
from wsl_hw.synthesis.cascade import cascades
from wsl_hw.synthesis.design import Demand, Design, Floats, wires_of
from wsl_hw.synthesis.heralded_search import shaped_loaders
from wsl_hw.synthesis.long_series import long_series
from wsl_hw.synthesis.multiplexers import exact_cost
from wsl_hw.targets import Target

# The search for an envelope and a network is kept to sizes at which it takes seconds.
_SHAPED_WIRES = 10
_SHAPED_GATES = 120
_FITTED_GATES = 24
_POOR_SUCCESS = 0.4


def load(target: Target, goal: Goal) -> Loader:
    """Return the cheapest loader found with 1 - F <= goal.infidelity, or raise `AccuracyError`."""
    loader = _METHOD.load(target, goal)
    # On a noisy device the planner compares the methods, by what they deliver.
    if goal.gate_error or not loader.ancillas or loader.success_probability > _POOR_SUCCESS:
        return loader
    rival = cascade.load(target, goal).two_qubit_gates
    if rival > loader.two_qubit_gates:
        return loader
    note = f"--method cascade meets this accuracy with {rival:,} CNOTs and no herald."
    return replace(loader, notes=(*loader.notes, note))


def ladder(target: Target, goal: Goal) -> list[Loader]:
    """Return loaders of rising cost and fidelity, up to the goal or until gates stop paying."""
    return _METHOD.ladder(target, goal)


def _designs(vector: Floats, demand: Demand) -> list[Design]:
    wires = wires_of(vector)
    if not wires:
        return [Design("envelope", (), np.ones(1), 0)]
    exact = exact_cost(wires)
    few = wires <= NOISY_WIRES
    if demand.admits:
        # Only the shaped search follows a coupling map.
        return shaped_loaders(vector, demand, min(exact, _FITTED_GATES)) if few else []
    if demand.gate_error and not demand.strict:
        most = min(exact, round(1 / demand.gate_error))
        shaped = shaped_loaders(vector, demand, min(most, _SHAPED_GATES)) if few else []
        return shaped + long_series(vector, demand, most)

    def cost(designs: list[Design]) -> float:
        met = (design.cost for design in designs if demand.met_by(design.infidelity(vector)))
        return min(met, default=np.inf)

    designs = long_series(vector, demand, exact)
    most = int(min(cost(designs), exact))
    herald_free = cache(lambda: cascades(vector, demand))
    # The plainer fits tell quickly whether the shaped one is within reach.
    if wires <= _SHAPED_WIRES and (most <= _SHAPED_GATES or cost(herald_free()) <= _SHAPED_GATES):
        designs += shaped_loaders(vector, demand, min(most, _SHAPED_GATES))
    if cost(designs) > exact:
        reached = min((design.infidelity(vector) for design in designs), default=1.0)
        designs += [design for design in herald_free() if design.infidelity(vector) < reached]
    return designs


def _least_success(target: Target) -> float:
    """Return half of mean |f|^2 / max |f|^2, the most that a uniform start can have."""
    return 0.5 / (target.grid.size * float(np.abs(target.grid).max()) ** 2)


def _notes(design: Design) -> tuple[str, ...]:
    if design.kind == "heralded":
        return ()
    if design.kind == "envelope":
        return ("The herald is not needed: this accuracy is met without it.",)
    return (
        "A heralded circuit would need more CNOTs than an exact one, so this is the herald-free "
        f"{'cascade' if design.kind == 'cascade' else 'exact circuit'}.",
    )


_METHOD = WalshMethod("wsl", _designs, _notes, _least_success)
