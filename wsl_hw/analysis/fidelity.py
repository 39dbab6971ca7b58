"""Direct fidelity estimation: <f|rho|f> = sum_P <f|P|f> Tr(P rho) / 2^m."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from wsl_hw.analysis.estimate import Estimate, Sample
from wsl_hw.analysis.figures import Figure
from wsl_hw.analysis.frames import score_tables
from wsl_hw.analysis.scoring import Score, Scores
from wsl_hw.experiments import paulis
from wsl_hw.experiments.design import Design
from wsl_hw.experiments.reference import Reference
from wsl_hw.synthesis.walsh import walsh_hadamard


class FidelityEstimator:
    """Holds the score tables of one run, which every figure and tile shares.

    The Paulis that the greedy settings measure count in full. A tail Pauli counts once for each
    drawn setting that measures it, divided by the expected number of such draws, which is unbiased.
    """

    def __init__(self, design: Design, reference: Reference, samples: Sequence[Sample]) -> None:
        self.design, self.reference, self.samples = design, reference, samples
        self.settings = [*design.greedy, *design.drawn]
        self.fine = {q: (1.0, 0.0) for q in range(design.qubits) if q not in reference.resolved}
        self._scores: dict[int, Scores] = {}

        m, draws = len(reference.resolved), len(design.drawn)
        letters = [reference.restrict(design.settings[s]) or "" for s in self.settings]
        self.paulis = np.array([paulis.measured_by(setting) for setting in letters])
        expansion = paulis.expand(reference.vector)
        self.expected = expansion[self.paulis].astype(np.float64)
        self.totals = self.expected / 2**m

        tail = expansion**2 / 2**m
        tail[self.paulis[: len(design.greedy)]] = 0
        self.unsampled = 0.0 if draws else sqrt(float(tail.sum()))
        self.draw_tables, self.draw_variance = np.zeros((0, 2**m)), 0.0
        if draws:
            self._weigh_draws(tail, m, draws)

    def estimate(self, figure: Figure) -> Estimate | None:
        """Return the fidelity; None if a circuit is missing or too few shots were accepted."""
        if not all(self.samples[c].shots for scale in figure.scales for c in self.circuits(scale)):
            return None
        scores = [self._scores_at(scale) for scale in figure.scales]
        found = figure.estimate(
            scores, reach=self._reach(scores[0]), more_variance=lambda: self._between_draws(figure)
        )
        if found is None:
            return None
        margin = self.unsampled + self._remainder_bound(figure, found)
        return Estimate(found.value, found.low - margin, found.high + margin)

    def circuits(self, scale: int) -> list[int]:
        """Return the circuit of each setting of the estimate."""
        at_scale = self.design.circuits_at(scale)
        return [at_scale[setting] for setting in self.settings]

    def _weigh_draws(self, tail: NDArray[np.float64], m: int, draws: int) -> None:
        chance = paulis.sum_per_setting(tail, m)
        chance /= chance.sum()
        inclusion = np.maximum(paulis.sum_per_pauli(chance, m), 1e-30)
        drawn = self.paulis[-draws:]
        in_tail = ~np.isin(drawn, self.paulis[:-draws])
        alone = np.where(tail[drawn] > 0, self.totals[-draws:] / inclusion[drawn], 0.0)
        _, groups, repeats = np.unique(drawn, return_inverse=True, return_counts=True)
        shared = alone * repeats[groups.reshape(drawn.shape)] / draws
        self.totals[-draws:] = np.where(in_tail, shared, self.totals[-draws:])
        self.draw_tables = walsh_hadamard(alone)
        in_target = paulis.sum_per_setting(tail / inclusion, m).astype(np.float64)
        self.draw_variance = float(chance @ (in_target - tail.sum()) ** 2)

    def _scores_at(self, scale: int) -> Scores:
        if scale not in self._scores:
            circuits = self.circuits(scale)
            shots = np.array([self.samples[circuit].shots for circuit in circuits], dtype=float)
            tables = score_tables(self.paulis, self.totals, self.expected, shots)
            self._scores[scale] = [
                (circuit, Score(table, self.reference.resolved, self.fine))
                for circuit, table in zip(circuits, tables, strict=True)
            ]
        return self._scores[scale]

    def _reach(self, scores: Scores) -> float:
        """The root mean square distance from 1 of the score of a random outcome."""
        shots = np.array([self.samples[circuit].shots for circuit, _ in scores])
        share = shots / shots.sum()
        tables = np.array([score.table for _, score in scores])
        return sqrt(float(share @ ((tables / share[:, None] - 1) ** 2).mean(axis=1)))

    def _between_draws(self, figure: Figure) -> float:
        """The variance from which settings were drawn: as in the target, or as seen if larger."""
        draws = len(self.draw_tables)
        if not draws:
            return 0.0
        seen = []
        for circuit, table in zip(self.circuits(0)[-draws:], self.draw_tables, strict=True):
            scores = [(circuit, Score(table, self.reference.resolved, self.fine))]
            ratio = Figure(figure.scorers, [[1.0]] * len(figure.scorers)).ratio([scores])
            if ratio is not None:
                seen.append((ratio.value, ratio.variance(self.samples)))
        excess = 0.0
        if len(seen) > 1:
            values, shot_noise = zip(*seen, strict=True)
            excess = float(np.var(values, ddof=1) - np.mean(shot_noise))
        return max(self.draw_variance, excess) / draws

    def _remainder_bound(self, figure: Figure, found: Estimate) -> float:
        """Bound what the fine qubits add: 2 sqrt(F d q) + d q, by Cauchy-Schwarz.

        d is the weight of the target, and q that of the state, with a fine qubit outside |+>.
        """
        if not self.fine:
            return 0.0
        scores = []
        for scale in figure.scales:
            shots = {circuit: self.samples[circuit].shots for circuit in self.circuits(scale)}
            total = sum(shots.values())
            scores.append([(c, Score.product(n / total, self.fine)) for c, n in shots.items()])
        plus = figure.estimate(scores, reach=1.0)
        product = self.reference.remainder * (float(np.clip(1 - plus.low, 0, 1)) if plus else 1.0)
        return 2 * sqrt(float(np.clip(found.high, 0, 1)) * product) + product
