"""The ``wsl`` method: the Walsh Series Loader, made for hardware.

An envelope of at most four CNOTs prepares g(x). Then H, exp(-i theta(x) Z), H on the herald leaves
the amplitude g(x) sin theta(x) where it reads 1, with one Rz for each Walsh term of theta.
"""

import numpy as np

from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.loaders.walsh_method import WalshMethod
from wsl_hw.synthesis.cascade import cascades
from wsl_hw.synthesis.design import Demand, Design, Floats, exact_cost, wires_of
from wsl_hw.synthesis.heralded_search import shaped_loaders
from wsl_hw.synthesis.long_series import long_series
from wsl_hw.targets import Target


def load(target: Target, goal: Goal) -> Loader:
    """Return the cheapest loader found with 1 - F <= goal.infidelity, or raise `AccuracyError`."""
    return _METHOD.load(target, goal)


def ladder(target: Target, goal: Goal) -> list[Loader]:
    """Return loaders of rising cost and fidelity, up to the goal or until gates stop paying."""
    return _METHOD.ladder(target, goal)


def _designs(vector: Floats, demand: Demand) -> list[Design]:
    wires = wires_of(vector)
    designs = long_series(vector, demand, exact_cost(wires)) if wires else []
    if 0 < wires <= 9:
        designs += shaped_loaders(vector, demand, min(exact_cost(wires), 100))
    if not any(demand.met_by(design.infidelity(vector)) for design in designs):
        designs += cascades(vector, demand)
    return designs


def _least_success(target: Target) -> float:
    """Return half of mean |f|^2 / max |f|^2, the most that a uniform start can have."""
    return 0.5 / (target.grid.size * float(np.abs(target.grid).max()) ** 2)


def _notes(design: Design) -> tuple[str, ...]:
    return () if design.heralded else ("The herald is not needed.",)


_METHOD = WalshMethod("wsl", _designs, _notes, _least_success)
