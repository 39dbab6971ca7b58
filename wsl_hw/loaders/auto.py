"""The ``auto`` method: whichever method needs the fewest two-qubit gates."""

from wsl_hw.errors import AccuracyError
from wsl_hw.loaders import cascade, grown
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.targets import Target


def load(target: Target, goal: Goal) -> Loader:
    """Return the cheapest loader found with 1 - F <= goal.infidelity, or raise `AccuracyError`."""
    try:
        return grown.load(target, goal)
    except AccuracyError:
        return cascade.load(target, goal)


def ladder(target: Target, goal: Goal) -> list[Loader]:
    """Return loaders of rising cost and fidelity, up to the goal or until gates stop paying."""
    return grown.ladder(target, goal)
