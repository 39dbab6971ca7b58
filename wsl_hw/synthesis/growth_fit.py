"""Circuits of two-qubit reflections, and their fit to a vector by Levenberg-Marquardt.

A CZ between one-qubit gates and their inverses is the reflection 1 - 2 |u><u| (x) |v><v|, so any
circuit of CZs and one-qubit gates is a product state followed by such reflections. In this form a
gate is inserted or removed without disturbing the others. Real spinors u and v give two angles a
gate, complex ones four. Bit i of an index is wire i.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The Jacobian is widened by the columns of this many gates at a time.
_GATES_PER_WIDENING = 4
_TURN = np.array([-1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Batch:
    """B circuits, each of K reflections on m wires.

    Attributes:
        spinors: (B, m + 2K, 2): the starting state of each wire, then u and v of each gate.
        wires: (B, K, 2): the wires of u and of v.
        loss: (B,): 1 - F against the unit vector last fitted.
    """

    spinors: Array
    wires: Array
    loss: Array

    def __len__(self) -> int:
        return len(self.loss)

    def __getitem__(self, rows: Any) -> "Batch":
        return Batch(self.spinors[rows], self.wires[rows], self.loss[rows])

    @property
    def gates(self) -> int:
        """K."""
        return self.wires.shape[1]

    @property
    def width(self) -> int:
        """m."""
        return self.spinors.shape[1] - 2 * self.gates

    def best(self, count: int, *, apart: float = 0.0) -> "Batch":
        """Keep the best circuits, in order. Losses in a ratio under 1 + ``apart`` count as one."""
        order = np.argsort(self.loss, kind="stable")
        if apart:
            loss = self.loss[order]
            order = order[np.concatenate([[True], np.diff(loss) > apart * loss[1:]])]
        return self[order[:count]]


def join(batches: Sequence[Batch]) -> Batch:
    """Concatenate batches of equal shape."""
    return Batch(
        np.concatenate([batch.spinors for batch in batches]),
        np.concatenate([batch.wires for batch in batches]),
        np.concatenate([batch.loss for batch in batches]),
    )


def fit(batch: Batch, vector: Array, steps: int, *, tolerance: float = 1e-3) -> Batch:
    """Take up to ``steps`` damped Gauss-Newton steps on every circuit at once.

    It stops early once no circuit expects to shed a share ``tolerance`` of its loss.
    """
    route = routes(batch.wires, batch.width)
    spinors = batch.spinors
    loss, gram, slope = _linearise(jacobian(spinors, route), vector)
    damping = 0.1 * loss + 1e-13
    identity = np.eye(gram.shape[1])
    for _ in range(steps):
        step = np.linalg.solve(gram + damping[:, None, None] * identity, slope[..., None])[..., 0]
        if ((step * slope).sum(axis=1) < tolerance * loss + 1e-15).all():
            break
        trial = _moved(spinors, step)
        new_loss, new_gram, new_slope = _linearise(jacobian(trial, route), vector)
        worse = new_loss >= loss
        if worse.any():
            trial[worse], new_loss[worse] = spinors[worse], loss[worse]
            new_gram[worse], new_slope[worse] = gram[worse], slope[worse]
        spinors, loss, gram, slope = trial, new_loss, new_gram, new_slope
        damping = damping * np.where(worse, 8.0, 0.4) + 1e-13
    return Batch(spinors, batch.wires, loss)


def routes(wires: Array, width: int) -> Array:
    """Return K + 1 gathers of the B 2^m amplitudes: to each gate's order of bits, then back."""
    count, size = len(wires), 1 << width
    orders, places = bit_orders(width)
    codes = (wires[..., 0] * width + wires[..., 1]).T
    natural = np.zeros((1, count), dtype=int)
    before, after = np.concatenate([natural, codes]), np.concatenate([codes, natural])
    route = places.ravel()[orders[after] + size * before[..., None]]
    return (route + size * np.arange(count)[:, None]).reshape(len(route), -1)


@lru_cache(maxsize=16)
def bit_orders(width: int) -> tuple[Array, Array]:
    """Row a m + b lists the indices with wires a and b moved to the top; also the inverses."""
    index = np.arange(1 << width).reshape((2,) * width)
    orders = np.array(
        [
            (index if a == b else np.moveaxis(index, (-1 - a, -1 - b), (0, 1))).ravel()
            for a in range(width)
            for b in range(width)
        ]
    )
    return orders, np.argsort(orders, axis=1)


def reflections(spinors: Array, width: int) -> Array:
    """Return the (B, K, 4, 4) matrices of the gates."""
    both = _pair(spinors[:, width::2], spinors[:, width + 1 :: 2])
    return np.eye(4) - 2 * both[..., :, None] * both[..., None, :].conj()


def jacobian(spinors: Array, route: Array) -> Array:
    """Return (B, 2^m, 1 + angles): each state, then its derivative by each angle."""
    count, gates = len(spinors), len(route) - 1
    width = spinors.shape[1] - 2 * gates
    size = 1 << width
    tangents = _tangents(spinors)
    angles = tangents.shape[2]
    columns = _product_jacobian(spinors[:, :width], tangents[:, :width])
    filled = columns.shape[2]
    u, v = spinors[:, width::2, None], spinors[:, width + 1 :: 2, None]
    moved = np.concatenate(
        [_pair(tangents[:, width::2], v), _pair(u, tangents[:, width + 1 :: 2])], axis=2
    )
    half = moved[..., :, None] * (-2 * _pair(u, v).conj()[..., None, :])
    slopes = (half + half.swapaxes(-1, -2).conj()).reshape(count, gates, 8 * angles, 4)
    matrices = reflections(spinors, width)
    columns = columns.reshape(count * size, -1)
    for k in range(gates):
        if k % _GATES_PER_WIDENING == 0:
            extra = 2 * angles * min(_GATES_PER_WIDENING, gates - k)
            wider = np.zeros((count * size, filled + extra), dtype=spinors.dtype)
            wider[:, :filled] = columns
            columns = wider
        columns = columns.take(route[k], axis=0)
        fresh = slopes[:, k] @ np.ascontiguousarray(columns[:, 0]).reshape(count, 4, -1)
        columns = (matrices[:, k] @ columns.reshape(count, 4, -1)).reshape(count, size, -1)
        columns[:, :, filled : filled + 2 * angles] = fresh.reshape(count, -1, size).swapaxes(1, 2)
        columns = columns.reshape(count * size, -1)
        filled += 2 * angles
    return columns.take(route[gates], axis=0).reshape(count, size, -1)


def _product_jacobian(spinors: Array, tangents: Array) -> Array:
    count, width, angles = tangents.shape[:3]
    factors = np.repeat(spinors[..., None], 1 + width * angles, axis=3)
    for wire in range(width):
        first = 1 + wire * angles
        factors[:, wire, :, first : first + angles] = tangents[:, wire].swapaxes(1, 2)
    columns = factors[:, 0]
    for wire in range(1, width):
        columns = (factors[:, wire, :, None] * columns[:, None]).reshape(count, 2 << wire, -1)
    return columns


def _linearise(columns: Array, vector: Array) -> tuple[Array, Array, Array]:
    """Return the loss and the normal equations, with the global phase projected out."""
    overlaps = vector.conj() @ columns
    gram = columns.swapaxes(1, 2).conj() @ columns
    overlap = overlaps[:, :1]
    size = np.abs(overlap) + 1e-300
    if np.iscomplexobj(columns):
        along = gram[:, 0, 1:].imag
        normal = gram[:, 1:, 1:].real - along[:, :, None] * along[:, None, :]
    else:
        normal = gram[:, 1:, 1:]
    slope = (overlaps[:, 1:] * (overlap.conj() / size)).real
    return np.maximum(1 - size[:, 0] ** 2, 0), normal, slope


def _pair(u: Array, v: Array) -> Array:
    both = u[..., :, None] * v[..., None, :]
    return both.reshape(*both.shape[:-2], 4)


def _tangents(spinors: Array) -> Array:
    across = (spinors[..., None, ::-1] * _TURN).conj()
    return across * np.array([[1], [1j]]) if np.iscomplexobj(spinors) else across


def _moved(spinors: Array, step: Array) -> Array:
    tangents = _tangents(spinors)
    moved = spinors + (step.reshape(*tangents.shape[:3], 1) * tangents).sum(axis=2)
    return moved / np.sqrt((moved * moved.conj()).real.sum(axis=2, keepdims=True))
