"""Score tables that add up to the target's projector with the least shot noise.

A Pauli that several settings measure may be shared among them in any way, and the estimate stays
unbiased. Sharing in proportion to shots is the usual choice. Minimising the variance in a state
near the target does better, because it cancels the fluctuations of correlated Paulis.
"""

import numpy as np
from numpy.typing import NDArray

from wsl_hw.synthesis.walsh import walsh_hadamard

_STEPS = 30
# The variance is minimised for a noisy target, or rare outcomes would get huge scores and the
# interval would be too narrow whenever none of them came up.
_DAMPING_PER_QUBIT = 0.97
_MIXED_IN = 0.15


def score_tables(
    paulis: NDArray[np.int64],
    totals: NDArray[np.float64],
    expected: NDArray[np.float64],
    shots: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Return tables[setting, outcome], whose means add up to sum_P total_P <P>.

    The first three arrays have a row per setting and a column per Pauli that it measures: the
    Pauli's index, its total coefficient, and its expectation in the target. The tables depend on
    the number of shots per setting but not on any outcome, so they add no bias.
    """
    size = paulis.shape[1]
    groups = np.unique(paulis, return_inverse=True)[1].reshape(paulis.shape)
    share = np.broadcast_to((shots / shots.sum())[:, None], paulis.shape)

    def per_pauli(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(groups.ravel(), values.ravel())[groups]

    portion = share / per_pauli(share)
    damping = _DAMPING_PER_QUBIT ** np.bitwise_count(np.arange(size))
    chances = np.abs(walsh_hadamard(expected * damping)) * (1 - _MIXED_IN) / size + _MIXED_IN / size

    def gradient(coefficients: NDArray[np.float64]) -> NDArray[np.float64]:
        return walsh_hadamard(chances * walsh_hadamard(coefficients)) / share

    # Conjugate gradients, along directions that leave every Pauli's total as it is.
    coefficients = totals * portion
    residual = -gradient(coefficients)
    direction, previous = np.zeros_like(residual), np.inf
    for _ in range(_STEPS):
        residual -= per_pauli(portion * residual)
        norm = float((share * residual**2).sum())
        if norm < 1e-12:
            break
        direction = share * residual + norm / previous * direction
        curve = gradient(direction)
        step = norm / float((direction * curve).sum())
        coefficients = coefficients + step * direction
        residual, previous = residual - step * curve, norm
    return walsh_hadamard(coefficients)
