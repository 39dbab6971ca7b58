"""Looks between the grid points of a function: for limits, poles and spikes."""

from collections.abc import Callable, Sequence

import numpy as np

from wsl_hw.targets.options import Intervals
from wsl_hw.targets.source import Array

# Maps points, of shape (axes, ...), to values, of shape (...).
Probe = Callable[[Array], Array]


def limits_at(probe: Probe, points: Array, domain: Intervals, scale: float) -> Array:
    """Return the limit from above at each point, or NaN where there is none.

    The approach stops once the values no longer settle, as rounding then takes over: close enough
    to 0, (1 - cos x)/x^2 evaluates to 0.
    """
    heading = _spans(domain) * 0.618 ** np.arange(len(domain))
    steps = heading[:, None] * 0.3 ** np.arange(6, 36)
    values = probe(points[:, :, None] + steps[:, None, :])
    change = np.abs(np.diff(values, axis=1))
    settling = np.logical_and.accumulate(change[:, 1:] < change[:, :-1], axis=1)
    rows, last = np.arange(len(values)), settling.sum(axis=1)
    best, error = values[rows, last + 1], change[rows, last]
    settled = (error <= 0.2 * change[:, 0]) | (error <= 1e-7 * np.abs(best))
    return np.where(settled & (error <= 1e-4 * np.maximum(np.abs(best), scale)), best, np.nan)


def find_pole(probe: Probe, start: Array, cell: Array, domain: Intervals) -> tuple[Array, float]:
    """Climb |f| from ``start``. Return the summit s, and p where |f| grows as |x - s|^-p."""
    low, high = np.array(domain).T
    side = 33 if len(domain) == 1 else 9 if len(domain) <= 3 else 5
    offsets = np.array(np.meshgrid(*[np.linspace(-1, 1, side)] * len(domain))).reshape(len(low), -1)
    summit, reach = start, cell
    while np.any(reach > _spans(domain) * 2.0**-46):
        points = summit[:, None] + reach[:, None] * offsets
        points = np.clip(points, low[:, None], np.nextafter(high, low)[:, None])
        summit = points[:, np.argmax(np.nan_to_num(np.abs(probe(points))))]
        reach = reach * 2 / (side - 1)
    heights = np.abs(_around(probe, summit, 2.0 ** -np.array([17, 24, 31, 38]), domain))
    # The growth must hold at every scale: rounding error alone can blow up at the smallest.
    growth = np.diff(np.log2(np.nan_to_num(heights).max(axis=0)))
    power = growth.min() / 7
    return summit, float(power) if np.isfinite(power) else 0.0


def spike_weight(
    probe: Probe, values: Array, domain: Intervals, qubits: int, landmarks: Sequence[float]
) -> float:
    """Return the weight of the worst spike that ``values`` miss, in units of one cell's |f|^2.

    Spikes are sought where people put them: at round numbers and at the ``landmarks``.
    """
    low, high = np.array(domain).T
    count = {1: 1000, 2: 20, 3: 10}.get(len(domain), 2)
    marks = np.array([*landmarks[:count], *(-m for m in landmarks[:count])])
    axes = [
        np.union1d(np.linspace(a, b, count, endpoint=False), marks[(marks >= a) & (marks < b)])
        for a, b in domain
    ]
    points = np.array(np.meshgrid(*axes)).reshape(len(domain), -1)
    shape = np.array(values.shape)[:, None]
    cells = ((points - low[:, None]) / (high - low)[:, None] * shape).astype(int)
    held = values[tuple(np.minimum(cells, shape - 1))]
    surprise = np.nan_to_num(np.abs(probe(points) - held), posinf=0)
    shells = 2.0 ** -np.arange(int(np.log2(shape.max())), min(qubits, 50) + 1)
    volumes = shells ** len(domain) * values.size
    weights = [
        np.nansum(np.abs(_around(probe, points[:, i], shells, domain) - held[i]) ** 2 * volumes)
        for i in np.argsort(surprise)[-4:]
    ]
    return float(max(weights)) / 2


def _around(probe: Probe, centre: Array, distances: Array, domain: Intervals) -> Array:
    """Evaluate on both sides of ``centre``, at these fractions of the domain; NaN outside it."""
    low, high = np.array(domain).T[:, :, None, None]
    heading = _spans(domain) * 0.618 ** np.arange(len(domain))
    points = centre[:, None, None] + heading[:, None, None] * np.array([distances, -distances])
    inside = np.all((points >= low) & (points < high), axis=0)
    values = probe(np.where(inside, points, low))
    return np.where(inside & np.isfinite(values), values, np.nan)


def _spans(domain: Intervals) -> Array:
    return np.array([b - a for a, b in domain])
