"""Makes a state simpler before it is fitted: loose wires are set aside, and CNOTs fold the rest."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsl_hw.synthesis.design import Demand, Pair, wires_of

# A fold must leave at most this share of its target wire's entanglement.
_WORTH_FOLDING = 0.5


def peel(
    vector: NDArray[Any], loss: float, most_wires: int
) -> tuple[NDArray[Any], dict[int, NDArray[Any]]]:
    """Split off the least entangled wires, while 1 - |rest|^2 <= loss or too many remain.

    Returns the rest, not normalised, and the one-qubit state of each wire split off.
    """
    wires = list(range(wires_of(vector)))
    loose: dict[int, NDArray[Any]] = {}
    for wire in sorted(wires, key=lambda w: round(split_wire(vector, w)[0], 15)):
        position = wires.index(wire)
        state = split_wire(vector, position)[1]
        halves = vector.reshape(-1, 2, 2**position)
        rest = (halves[:, 0] * state[0].conjugate() + halves[:, 1] * state[1].conjugate()).ravel()
        if 1 - np.vdot(rest, rest).real > loss and len(wires) <= most_wires:
            break
        vector, loose[wire] = rest, state
        wires.remove(wire)
    return vector, loose


def split_wire(vector: NDArray[Any], wire: int) -> tuple[float, NDArray[Any]]:
    """Return the weight that a wire's best one-qubit state misses, and that state."""
    halves = vector.reshape(-1, 2, 2**wire).swapaxes(0, 1).reshape(2, -1)
    weights, states = np.linalg.eigh(halves @ halves.conj().T)
    state = states[:, 1]
    return float(weights[0]), state * (np.sign(state[0]).conjugate() if state[0] else 1)


def folded(vector: NDArray[Any], frame: Sequence[Pair]) -> NDArray[Any]:
    """Return the state after the CNOTs (control, target) of ``frame``, in order.

    >>> folded(np.array([1, 0, 0, 7]), [(1, 0)]).tolist()
    [1, 0, 7, 0]
    """
    index = np.arange(len(vector))
    for control, target in frame:
        vector = vector[index ^ ((index >> control & 1) << target)]
    return vector


def find_frame(vector: NDArray[Any], demand: Demand) -> tuple[Pair, ...]:
    """Return CNOTs that disentangle the state, the most useful first; often there are none.

    They find symmetries. For a mirror symmetry, say, they add the top bit to the others, after
    which Walsh terms that were two CNOTs apart are neighbours.
    """
    wires = wires_of(vector)
    frame: tuple[Pair, ...] = ()
    for _ in range(wires):
        tangles = [max(split_wire(vector, wire)[0], 0.0) for wire in range(wires)]
        options = []
        for pair in permutations(range(wires), 2):
            trial = folded(vector, [pair])
            # The weaker wire bounds what two wires share, so its change is what counts.
            before = min(tangles[wire] for wire in pair)
            gain = sum(tangles[wire] - split_wire(trial, wire)[0] for wire in pair)
            if gain > max(_WORTH_FOLDING * before, demand.infidelity):
                options.append((-round(gain, 12), pair[0] < pair[1], pair))
        best = next((p for *_, p in sorted(options) if demand.fits((*frame, p))), None)
        if best is None:
            break
        frame, vector = (*frame, best), folded(vector, [best])
    return frame
