"""The ``grown`` method: no herald, and a circuit grown one CZ at a time."""

from wsl_hw.loaders.assembly import assemble
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.loaders.rungs import front, meets, refusal, top_bits
from wsl_hw.synthesis.growth import grow
from wsl_hw.targets import Target


def load(target: Target, goal: Goal) -> Loader:
    """Return the cheapest circuit found with 1 - F <= goal.infidelity, or raise `AccuracyError`."""
    best = ladder(target, Goal(goal.infidelity, goal.admits))[-1]
    if not meets(best.fidelity, goal.infidelity):
        raise refusal("grown", target, goal, best.fidelity, "the search ran out of steps")
    return best


def ladder(target: Target, goal: Goal) -> list[Loader]:
    """Return circuits of rising cost and fidelity, up to the goal or until gates stop paying."""
    infidelity = max(goal.infidelity, goal.gate_error)
    bits, _ = top_bits(target, infidelity / 50, 12)
    found = grow(target.coarse(bits), max_gates=30, infidelity=infidelity, admits=goal.admits)
    return front(
        (Loader(assemble(target, bits, g.gates), target, "grown", g.fidelity) for g in found), goal
    )
