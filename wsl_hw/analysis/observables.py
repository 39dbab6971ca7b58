"""Expectation values of the user's observables."""

from collections.abc import Sequence

import numpy as np

from wsl_hw.analysis.estimate import Estimate, Sample
from wsl_hw.analysis.figures import Figure
from wsl_hw.analysis.scoring import Score, Scores
from wsl_hw.experiments.design import Design, Observable


def expectation(observable: Observable, design: Design, figure: Figure) -> Estimate | None:
    """Estimate an observable from every setting that measures it, each by its share of shots."""
    scores = [_scores(observable, design, figure.samples, scale) for scale in figure.scales]
    if not all(scores):
        return None
    if observable.table:
        reach = float(np.ptp(observable.table))
    else:
        reach = 2 * sum(abs(w) for term, w in observable.paulis.items() if term.strip("I"))
    return figure.estimate(scores, reach=reach)


def _scores(
    observable: Observable, design: Design, samples: Sequence[Sample], scale: int
) -> Scores:
    """Return nothing where a circuit that is needed has no counts."""
    circuits = design.circuits_at(scale)
    terms = [
        (dict.fromkeys(observable.qubits, "Z"), np.array(observable.table), observable.qubits)
    ] * bool(observable.table)
    for term, weight in observable.paulis.items():
        needs = {qubit: letter for qubit, letter in enumerate(term) if letter != "I"}
        terms.append((needs, np.array([weight]), ()))
    scores = []
    for needs, table, qubits in terms:
        shots = {
            circuit: samples[circuit].shots
            for setting, circuit in circuits.items()
            if all(design.settings[setting][qubit] == letter for qubit, letter in needs.items())
        }
        total = sum(shots.values())
        if not total:
            return []
        signs = {} if qubits else dict.fromkeys(needs, (1.0, -1.0))
        scores += [(c, Score(table * n / total, qubits, signs)) for c, n in shots.items() if n]
    return scores
