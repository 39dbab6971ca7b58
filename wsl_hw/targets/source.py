"""What every kind of input is turned into, before it becomes a Target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsl_hw.errors import InputError
from wsl_hw.targets.limits import EXACT_QUBITS, QUADRATURE_QUBITS
from wsl_hw.targets.options import Intervals

Array = NDArray[Any]
Bits = tuple[int, ...]

# Shares of the state's weight that may lie in detail finer than the quadrature grid.
GOOD_QUADRATURE = 1e-4
WORST_QUADRATURE = 2e-3


@dataclass(frozen=True)
class Source:
    """Amplitudes, not normalised: ``values`` on the grid held, and ``sample(bits)`` on any."""

    axis_qubits: Bits
    domain: Intervals
    values: Array
    sample: Callable[[Bits], Array]
    notes: tuple[str, ...] = ()


def share_bits(total: int, axis_qubits: Sequence[int]) -> Bits:
    """Deal ``total`` bits evenly to the axes, none getting more than its qubits.

    >>> share_bits(16, (3, 40, 40))
    (3, 7, 6)
    """
    bits = [0] * len(axis_qubits)
    for _ in range(min(total, sum(axis_qubits))):
        bits[min((b, i) for i, b in enumerate(bits) if b < axis_qubits[i])[1]] += 1
    return tuple(bits)


def quadrature(
    estimate: Callable[[Bits], tuple[Array, float]],
    axis_qubits: Bits,
    name: str,
    least: int = QUADRATURE_QUBITS,
) -> tuple[Array, str]:
    """Return values on the smallest grid that resolves the target, and a note that says so.

    ``estimate(bits)`` gives the values, and the share of the weight in detail that they miss.
    """
    for total in (*range(least, EXACT_QUBITS, 3), EXACT_QUBITS):
        values, missed = estimate(share_bits(total, axis_qubits))
        if missed <= GOOD_QUADRATURE:
            break
    if not missed <= WORST_QUADRATURE:
        raise InputError(
            f"{name} has detail finer than 2^{EXACT_QUBITS} points can show (a fast oscillation or "
            f"a narrow spike, with about {min(missed, 1):.1%} of the weight), so a fidelity on "
            f"{sum(axis_qubits)} qubits would be wrong. Use at most {EXACT_QUBITS} qubits, where "
            "every point is evaluated, or narrow --domain."
        )
    size = f"about {missed:.0e}" if missed > 1e-12 else "under 1e-12"
    return values, (
        f"Fidelities are quadrature estimates on 2^{total} points; "
        f"finer detail holds {size} of the weight."
    )


def peak(values: Array) -> float:
    """Return the largest real or imaginary part, which unlike a modulus cannot overflow."""
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return float(max(max(part.max(), -part.min()) for part in parts))


def normalise(values: Array) -> Array:
    """Return the unit vector, safely for values as small as 1e-320 or as large as 1e308."""
    with np.errstate(all="ignore"):
        scale = peak(values)
        unit = values.real / scale
        if np.iscomplexobj(values):
            unit = unit + 1j * (values.imag / scale)
        unit /= np.linalg.norm(unit)
    return unit


def plainest(values: Array) -> Array:
    """Return doubles, complex only if some imaginary part is not zero."""
    with np.errstate(all="ignore"):
        if np.iscomplexobj(values) and np.any(values.imag[np.isfinite(values)]):
            return values.astype(complex, copy=False)
        return np.where(np.isfinite(values.imag), values.real, np.nan).astype(float, copy=False)


def check_density(values: Array, name: str, place: Callable[[int], str]) -> Array:
    """Refuse what cannot be a density. ``place`` describes a flat index."""
    # Rounding leaves such crumbs as sin(pi) = -1e-16, and conj(f)*f has imaginary ones.
    crumb = 1e-14 * peak(values)
    bad = np.flatnonzero((values.real < -crumb) | (np.abs(values.imag) > crumb))
    if bad.size:
        kind = "negative" if values.flat[bad[0]].real < -crumb else "complex"
        raise InputError(
            f"{name} is {values.flat[bad[0]]:.6g} at {place(int(bad[0]))}, but a probability "
            f"cannot be {kind}. Correct it, or leave out --probability to load amplitudes."
        )
    return np.maximum(values.real, 0)
