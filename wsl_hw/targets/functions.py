"""Evaluates a callable on a grid."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wsl_hw.errors import InputError, WslError
from wsl_hw.targets import singularities
from wsl_hw.targets.expression import Expression, numbers_in, quote
from wsl_hw.targets.limits import EXACT_QUBITS, MAX_AXES
from wsl_hw.targets.options import Domain, Intervals, Qubits, parse_domain, parse_qubits
from wsl_hw.targets.source import (
    Array,
    Bits,
    Source,
    check_density,
    peak,
    plainest,
    quadrature,
    share_bits,
)

_BLOCK = 2**16


def function_source(
    function: Callable[..., Any], name: str, qubits: Qubits, domain: Domain, probability: bool
) -> Source:
    """Evaluate on the whole grid, or on a quadrature grid where that is too large."""
    axes, notes = _choose_axes(function, name, qubits, domain)
    intervals = parse_domain(domain, len(axes)) or ((0.0, 1.0),) * len(axes)
    sampler = _Sampler(function, quote(name), axes, intervals, probability)
    exact = sum(axes) <= EXACT_QUBITS
    values = sampler(axes if exact else share_bits(12, axes))
    if not isinstance(function, Expression) and sampler.mixes_points():
        notes.append(
            f"{quote(name)} gives other values for an array than for its points one by one, and "
            "the array's are used. Wrap it in numpy.vectorize if it is written for single numbers."
        )
    summit, power = sampler.pole(values)
    if power > 0.45 * len(axes) or (len(axes) > 1 and power > 0.95):
        problem = f"{quote(name)} diverges near {sampler.place(summit)}"
        if not exact:
            raise InputError(
                f"{problem}, so on {sum(axes)} qubits the points next to the pole outweigh the "
                f"rest. Keep --domain away from it, or use at most {EXACT_QUBITS} qubits."
            )
        notes.append(
            f"{problem}: its norm grows without bound as qubits are added, so the state depends on "
            "the grid and crowds onto the pole. Keep --domain away from it."
        )
    elif power > 0.03:
        notes.append(
            f"{quote(name)} diverges near {sampler.place(summit)}, "
            "so the state converges slowly as qubits are added."
        )
    if not exact:
        values, note = quadrature(sampler.midpoints, axes, quote(name))
        notes.append(note)
    if not values.any():
        first = sampler.place(np.array(intervals).T[0])
        raise InputError(
            f"{quote(name)} is zero at every grid point, from {first} on, so there is no state "
            "to load. Check --domain, or use more qubits for a narrow peak."
        )
    if exact and peak(values) < 1e-9 * sampler.height_between():
        notes.append(
            f"{quote(name)} is almost zero at every grid point, but not between them: the state "
            "does not resemble it. Use more qubits or a narrower --domain."
        )
    return Source(axes, intervals, values, sampler, (*notes, *sampler.mended[:1]))


def _choose_axes(
    function: Callable[..., Any], name: str, qubits: Qubits, domain: Domain
) -> tuple[Bits, list[str]]:
    if not callable(function):
        raise InputError(
            f"{quote(function)} is not a function. Use from_expression for text, "
            "and from_samples for a list."
        )
    fewest, most = _arity(function)
    axes = parse_qubits(qubits)
    count = len(axes) if axes and len(axes) > 1 else max(fewest, len(parse_domain(domain) or ()))
    if not fewest <= count <= most:
        raise InputError(
            f"{quote(name)} takes {fewest} variable(s), but --qubits or --domain gives {count} "
            "axes. Give one entry for each variable."
        )
    if axes is None:
        axes = ({1: 6, 2: 4}.get(count, 3),) * count
        return axes, [f"Using {','.join(map(str, axes))} qubits; set --qubits for another size."]
    if len(axes) < count:
        axes = parse_qubits(axes * count) or ()
        return axes, [f"Each of the {count} axes has {axes[0]} qubits, {sum(axes)} in all."]
    return axes, []


def _arity(function: Callable[..., Any]) -> tuple[int, int]:
    if isinstance(function, Expression):
        return max(len(function.variables), 1), MAX_AXES
    if isinstance(function, np.ufunc):
        return function.nin, function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return 1, MAX_AXES
    positional = [p for p in parameters if p.kind < p.VAR_POSITIONAL]
    endless = any(p.kind == p.VAR_POSITIONAL for p in parameters)
    required = sum(p.default is p.empty for p in positional)
    return max(required, 1), MAX_AXES if endless else max(len(positional), 1)


@dataclass
class _Sampler:
    function: Callable[..., Any]
    name: str
    axis_qubits: Bits
    domain: Intervals
    probability: bool
    mended: list[str] = field(default_factory=list)

    def __call__(self, bits: Bits, offsets: Sequence[Any] | None = None) -> Array:
        """Return the amplitudes at the left end of each cell, moved by ``offsets`` of a cell."""
        shifts = offsets or [0] * len(bits)
        axes = [
            a + (b - a) * ((np.arange(2**m) + shift) / 2**m)
            for m, shift, (a, b) in zip(bits, shifts, self.domain, strict=True)
        ]
        shape = tuple(map(len, axes))

        def points(indices: Any) -> Array:
            where = np.unravel_index(indices, shape)
            return np.array([axis[i] for axis, i in zip(axes, where, strict=True)])

        # An expression is evaluated in blocks, which bounds the memory of a long one.
        size = 2 ** sum(bits)
        block = min(size, _BLOCK) if isinstance(self.function, Expression) else size
        blocks = (points(np.arange(i, i + block)) for i in range(0, size, block))
        parts = [self._evaluate(p.reshape(-1, *shape) if block == size else p) for p in blocks]
        values = np.concatenate([part.ravel() for part in parts])
        bad = np.flatnonzero(~np.isfinite(values))
        scale = peak(np.nan_to_num(values, posinf=0, neginf=0)) if bad.size else 0
        for start in range(0, bad.size, 1024):
            some = bad[start : start + 1024]
            values[some] = self._limits(points(some), values[some], scale)
        if self.probability:
            values = np.sqrt(check_density(values, self.name, lambda i: self.place(points(i))))
        return values.reshape(shape)

    def midpoints(self, bits: Bits) -> tuple[Array, float]:
        """Return values at the cells' centres, and the share of the weight that they miss.

        A second sample, at a random grid point of each cell, exposes aliasing.
        """
        random = np.random.default_rng(0)
        inner = [2 ** min(n - m, 30) for n, m in zip(self.axis_qubits, bits, strict=True)]
        values = self(bits, [(1 - 1 / k) / 2 for k in inner])
        other = self(
            bits, [random.integers(k, size=2**m) / k for k, m in zip(inner, bits, strict=True)]
        )
        scale = max(peak(values), peak(other)) or 1.0
        marks = numbers_in(self.function) if isinstance(self.function, Expression) else ()
        with np.errstate(all="ignore"):
            unit = values / scale
            missed = np.linalg.norm(other / scale - unit) ** 2 + singularities.spike_weight(
                lambda p: self._amplitudes(p) / scale,
                unit,
                self.domain,
                max(self.axis_qubits),
                marks,
            )
            return values, float(missed and missed / (missed + np.linalg.norm(unit) ** 2))

    def pole(self, values: Array) -> tuple[Array, float]:
        """Look for a pole next to the largest value."""
        low, high = np.array(self.domain).T
        cell = (high - low) / values.shape
        with np.errstate(all="ignore"):
            start = low + cell * np.unravel_index(np.argmax(np.abs(values)), values.shape)
            summit, power = singularities.find_pole(self._amplitudes, start, cell, self.domain)
        return np.where(np.abs(summit) < 1e-12 * (high - low), 0, summit), power

    def mixes_points(self) -> bool:
        """Say whether it reduces over its argument, as ``x * norm(x)`` does, beyond a factor."""
        low, high = np.array(self.domain).T[:, :, None]
        points = low + (high - low) * np.array([0.25, 0.5, 0.625])
        together = self._probe(points)
        alone = np.concatenate([self._probe(points[:, [i]]) for i in range(3)])
        with np.errstate(all="ignore"):
            a, b = together / np.abs(together).max(), alone / np.abs(alone).max()
            return bool(np.abs(a - b).max() > 1e-4 and np.abs(b - b[0]).max() > 1e-4)

    def height_between(self) -> float:
        """Return a typical height of the function off the grid."""
        low, high = np.array(self.domain).T[:, :, None]
        points = low + (high - low) * np.random.default_rng(0).random((len(low), 64))
        return peak(np.nan_to_num(self._amplitudes(points), posinf=0, neginf=0))

    def place(self, point: Array) -> str:
        """Name a point in a message."""
        names = "xyz" if len(point) <= 3 else [f"x{i + 1}" for i in range(len(point))]
        return ", ".join(f"{name} = {v:.8g}" for name, v in zip(names, point, strict=False))

    def _limits(self, points: Array, found: Array, scale: float) -> Array:
        with np.errstate(all="ignore"):
            limits = singularities.limits_at(self._probe, points, self.domain, scale)
        for i in np.flatnonzero(~np.isfinite(limits))[:1]:
            place = self.place(points[:, i])
            if np.isinf(found[i]):
                raise InputError(
                    f"{self.name} diverges or overflows at {place}, where it is infinite. "
                    "Choose a --domain that leaves the point out, or rescale the function."
                )
            raise InputError(
                f"{self.name} is undefined (NaN) or diverges at {place}. Look for a division by "
                "zero, or a root or logarithm of a negative number; change --domain, or give a "
                "value there with where(condition, value, 0)."
            )
        self.mended.append(
            f"{self.name} is undefined at {self.place(points[:, 0])}; its limit from above, "
            f"{limits[0]:.6g}, is used there, and likewise at any other such point."
        )
        return limits if np.iscomplexobj(found) else limits.real

    def _amplitudes(self, points: Array) -> Array:
        values = self._probe(points)
        return np.sqrt(np.abs(values)) if self.probability else values

    def _probe(self, points: Array) -> Array:
        """Evaluate off the grid, where the function owes no answer."""
        try:
            return self._evaluate(points.reshape(len(points), -1)).reshape(points.shape[1:])
        except InputError:
            return np.full(points.shape[1:], np.nan)

    def _evaluate(self, points: Array) -> Array:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                values = self.function(*points.copy())
                if np.ma.is_masked(values):
                    values = (values * 1.0).filled(np.nan)
                values = np.asarray(values)
                if values.shape == points.shape[1:] and values.dtype.kind in "biufc":
                    return plainest(values)
            except WslError:
                raise
            except Exception:  # It may take one number at a time, as math.exp does.
                pass
            each = [self._at(point) for point in points.reshape(len(points), -1).T.tolist()]
        return plainest(np.array(each).reshape(points.shape[1:]))

    def _at(self, point: list[float]) -> complex:
        try:
            value = self.function(*point)
            return complex(value.item() if isinstance(value, np.ndarray) else value)
        except OverflowError:
            return np.inf
        except Exception as error:
            if isinstance(error, ZeroDivisionError) or "math domain" in str(error):
                return np.nan
            raise InputError(
                f"{self.name} gave no number at {self.place(np.array(point))} "
                f"({type(error).__name__}: {error}). It must return one number for each point."
            ) from error
