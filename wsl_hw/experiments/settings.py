"""Chooses the measurement settings of a direct fidelity estimate.

Settings are picked greedily, each measuring the most Pauli weight <v|P|v>^2 / 2^m that is left. The
tail that they miss is not dropped: further settings are drawn at random, in proportion to the tail
weight that they measure, which keeps the estimate unbiased however few settings are affordable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsl_hw import progress
from wsl_hw.experiments import paulis

NEGLIGIBLE_TAIL = 1e-7
"""A tail weight w moves a fidelity by at most sqrt(w). Below this, it is bounded, not sampled."""

SMALL_TAIL = 3e-4
"""Below this, random draws deal with the tail more cheaply than more greedy settings would."""

MIN_DRAWS = 3


@dataclass(frozen=True)
class Cover:
    """Greedy settings with the weight that each one added, and the draws for the tail."""

    greedy: tuple[str, ...]
    gains: tuple[float, ...]
    drawn: tuple[str, ...]
    tail: float


def choose_settings(
    vector: NDArray[Any], *, given: Sequence[str], most: int, generator: np.random.Generator
) -> Cover:
    """Cover |vector><vector| with ``given``, which are run anyway, and at most ``most`` more."""
    m = vector.size.bit_length() - 1
    left = paulis.expand(vector) ** 2 / 2**m
    greedy: list[str] = []
    gains: list[float] = []

    def take(setting: str) -> None:
        measured = paulis.measured_by(setting)
        greedy.append(setting)
        gains.append(float(left[measured].sum()))
        left[measured] = 0

    for setting in given:
        take(setting)
    while True:
        tail = float(left.sum())
        if greedy and tail < NEGLIGIBLE_TAIL:
            return Cover(tuple(greedy), tuple(gains), (), tail)
        reach = paulis.sum_per_setting(left, m).astype(np.float64)
        free = most - len(greedy) + len(given)
        draws = max(MIN_DRAWS, round(0.75 * most * np.sqrt(tail)))
        finishes = tail - reach.max() * min(free, MIN_DRAWS) < NEGLIGIBLE_TAIL
        if greedy and (free <= draws or (tail < SMALL_TAIL and not finishes)):
            picks = generator.choice(reach.size, size=draws, p=reach / reach.sum())
            drawn = tuple(paulis.setting_at(int(pick), m) for pick in picks)
            return Cover(tuple(greedy), tuple(gains), drawn, tail)
        progress.report("Choosing settings", len(greedy), most)
        take(paulis.setting_at(int(reach.argmax()), m))
