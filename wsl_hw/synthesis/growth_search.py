"""The beam search behind ``grow``."""

from dataclasses import dataclass

import numpy as np

from wsl_hw.synthesis.factors import Nest
from wsl_hw.synthesis.growth_fit import Batch, fit, join
from wsl_hw.synthesis.growth_moves import Admits, insertions, removals


@dataclass
class P:
    beam: int = 6
    children: int = 40
    first: int = 4
    second: int = 12
    widen: float = 0.1
    back: int = 0
    apart: float = 1e-3


p = P()


class Search:
    """The best circuits found so far for each number of gates."""

    def __init__(self, nest: Nest, admits: Admits | None) -> None:
        self.nest, self.admits = nest, admits
        start = Batch(nest.spinors[None, :2], np.zeros((1, 0, 2), dtype=int), np.ones(1))
        start = self.widened(fit(start, nest.vectors[2], 10))
        spinors = (
            start.spinors
            + np.random.default_rng(0).normal(size=(8, start.width, 2))
            * np.arange(8)[:, None, None]
            / 4
        )
        spinors /= np.linalg.norm(spinors, axis=2, keepdims=True)
        starts = Batch(spinors, np.zeros((8, 0, 2), dtype=int), np.ones(8))
        self.levels = [fit(starts, nest.vectors[start.width], 20).best(p.beam, apart=p.apart)]

    def loss(self, batch: Batch) -> float:
        return 1 - self.nest.weights[batch.width] * (1 - float(batch.loss[0]))

    def widened(self, batch: Batch, least: int = 0) -> Batch:
        weights, width = self.nest.weights, batch.width
        while width < len(self.nest.order) and (
            width < least or 1 - weights[width] > p.widen * self.loss(batch)
        ):
            width += 1
        if width == batch.width:
            return batch
        old = batch.width
        added = np.broadcast_to(self.nest.spinors[old:width], (len(batch), width - old, 2))
        spinors = np.concatenate([batch.spinors[:, :old], added, batch.spinors[:, old:]], axis=1)
        return Batch(spinors, batch.wires, 1 - (1 - batch.loss) * weights[old] / weights[width])

    def refit(self, batch: Batch) -> Batch:
        vector = self.nest.vectors[batch.width]
        batch = fit(batch, vector, p.first).best(2 * p.beam, apart=1e-6)
        return fit(batch, vector, p.second).best(p.beam, apart=p.apart)

    def merge(self, batch: Batch) -> Batch:
        old = self.widened(self.levels[batch.gates], batch.width)
        batch = self.widened(batch, old.width)
        old = self.widened(old, batch.width)
        self.levels[batch.gates] = new = join([old, batch]).best(p.beam, apart=p.apart)
        return new[np.abs(new.loss[:, None] / (old.loss + 1e-300) - 1).min(axis=1) > p.apart]

    def children(self, parents: Batch) -> Batch:
        parents = self.widened(parents)
        return insertions(parents, self.nest.vectors[parents.width], p.children, self.admits)

    def advance(self) -> bool:
        children = self.children(self.levels[-1])
        if not len(children):
            return False
        self.levels.append(fresh := self.refit(children))
        for _ in range(p.back if fresh.gates > 1 else 0):
            fresh = self.merge(self.refit(removals(fresh[: max(1, p.children // fresh.gates)])))
            if not len(fresh):
                break
            fresh = self.merge(self.refit(self.children(fresh)))
            if not len(fresh):
                break
        return True
