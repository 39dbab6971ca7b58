"""The ``auto`` method: whichever needs the fewest two-qubit gates, or does best on the device.

The loader bears the name of the method that made it, and a note says that ``auto`` chose it.
"""

from contextlib import suppress
from dataclasses import replace

from wsl_hw.errors import AccuracyError
from wsl_hw.loaders import cascade, coarse, grown, wsl
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.loaders.rungs import meets, refusal, routed_gates
from wsl_hw.targets import Target

# ``wsl`` is slow to plan and seldom wins, so it is tried only at these counts or on a series.
_HERALD_MAY_WIN = range(4, 8)


def load(target: Target, goal: Goal) -> Loader:
    """Return the cheapest loader found with 1 - F <= goal.infidelity, or raise `AccuracyError`.

    >>> load(Target.from_expression("f3", qubits=11), Goal(1e-2)).method
    'grown'
    """
    found: list[Loader] = []
    reached = 0.0
    # ``grown`` falls back on the circuit of ``coarse``, so that needs no turn of its own.
    for method in (grown, cascade, wsl):
        is_short = any(loader.two_qubit_gates in _HERALD_MAY_WIN for loader in found)
        if method is wsl and not (is_short or target.walsh_series):
            break
        try:
            found.append(method.load(target, goal))
        except AccuracyError as error:
            reached = max(reached, 1 - error.best)
        if found and found[0].two_qubit_gates <= 1:
            break
    if not found:
        why = f"it is too rough for any method on {coarse.MOST_QUBITS} entangled qubits"
        raise refusal("auto", target, goal, reached, why)
    best = min(found, key=lambda loader: routed_gates(loader, goal))
    if best.method == "grown" and best.notes:
        best = replace(best, method="coarse", notes=())
    return _chosen(best)


def ladder(target: Target, goal: Goal) -> list[Loader]:
    """Return the rungs of ``grown``, and those of other methods that no cheaper one beats."""
    rungs = grown.ladder(target, goal)
    is_met = meets(rungs[-1].fidelity, goal.infidelity)
    if not is_met or rungs[-1].two_qubit_gates > 1:
        rivals = coarse.ladder(target, goal)
        for method in (cascade, wsl) if target.walsh_series else (cascade,):
            rivals += method.ladder(target, goal)
        if not is_met and any(meets(rival.fidelity, goal.infidelity) for rival in rivals):
            # A bound on the infidelity must not be left to the rivals alone.
            with suppress(AccuracyError):
                rungs.append(grown.load(target, goal))
        rungs += [rival for rival in rivals if not any(_beats(own, rival, goal) for own in rungs)]
    return [_chosen(rung) for rung in sorted(rungs, key=lambda rung: rung.two_qubit_gates)]


def _beats(own: Loader, rival: Loader, goal: Goal) -> bool:
    cheaper = own.two_qubit_gates <= rival.two_qubit_gates
    as_good = own.fidelity >= rival.fidelity or meets(own.fidelity, goal.infidelity)
    return cheaper and as_good and routed_gates(own, goal) <= routed_gates(rival, goal)


def _chosen(loader: Loader) -> Loader:
    return replace(loader, notes=(f"--method auto chose {loader.method}.", *loader.notes))
