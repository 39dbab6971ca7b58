"""Where to insert a gate, judged for every place at once before anything is refitted.

Inserting the reflection about u (x) v where the state is f adds -2w to it, with
w = (|u><u| (x) |v><v|) f. To first order, refitting the other angles then removes whatever part of
the residual lies in the span of their Jacobian. What is left is a quadratic form in the Bloch
vectors of u and v, which is minimised over u for each v of a small grid.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from wsl_hw.synthesis.growth_fit import Array, Batch, jacobian, reflections, routes

Pairs = frozenset[tuple[int, int]]
Admits = Callable[[Pairs], bool]

# In the order I, X, Z, Y, so that real circuits use the first three.
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
DAMPING = 1.0
GRID = 12


def insertions(parents: Batch, vector: Array, count: int, admits: Admits | None) -> Batch:
    """Return the ``count`` most promising circuits with one gate more, and their forecast loss."""
    width, gates = parents.width, parents.gates
    pairs = np.transpose(np.triu_indices(width, 1))
    parent, place, pair = np.nonzero(_sites(parents, pairs, admits))
    table = _responses(parents, vector)
    response = table[parent[:, None], place[:, None], _paulis(width, _kinds(vector))[2][pair]]
    change, u, v = _best_axes(response)
    forecast = parents.loss[parent] + change
    chosen = np.argsort(forecast, kind="stable")[:count]
    parent, place = parent[chosen], place[chosen]
    slots = np.arange(gates + 1)
    source = np.where(slots == place[:, None], gates, slots - (slots > place[:, None]))
    rows = np.arange(len(chosen))[:, None]
    new = np.stack([_spinor(u[chosen]), _spinor(v[chosen])], axis=1)
    axes = np.concatenate([parents.spinors[parent, width:], new], axis=1)
    axes = axes.reshape(len(chosen), gates + 1, 2, 2)[rows, source]
    wires = np.concatenate([parents.wires[parent], pairs[pair[chosen], None]], axis=1)
    spinors = [parents.spinors[parent, :width], axes.reshape(len(chosen), 2 * gates + 2, 2)]
    return Batch(np.concatenate(spinors, axis=1), wires[rows, source], forecast[chosen])


def removals(parents: Batch) -> Batch:
    """Return every circuit with one gate fewer, not yet refitted."""
    width, gates = parents.width, parents.gates
    slots = np.arange(gates - 1)
    kept = slots + (slots >= np.arange(gates)[:, None])
    rows = (width + 2 * kept[..., None] + np.arange(2)).reshape(gates, -1)
    rows = np.concatenate([np.tile(np.arange(width), (gates, 1)), rows], axis=1)
    count = len(parents) * gates
    return Batch(
        parents.spinors[:, rows].reshape(count, -1, 2),
        parents.wires[:, kept].reshape(count, gates - 1, 2),
        np.ones(count),
    )


def _sites(parents: Batch, pairs: Array, admits: Admits | None) -> Array:
    """Mark (parent, place, pair) where the gate is allowed and could not slide further back."""
    touches = (parents.wires[:, :, None, :, None] == pairs[:, None, :]).any(axis=(3, 4))
    sites = np.concatenate([np.ones((len(parents), 1, len(pairs)), dtype=bool), touches], axis=1)
    if admits is not None:
        for row, wires in zip(sites, parents.wires.tolist(), strict=True):
            used = frozenset((a, b) for a, b in wires)
            row &= [(a, b) in used or admits(used | {(a, b)}) for a, b in pairs.tolist()]
    return sites


def _responses(parents: Batch, vector: Array) -> Array:
    """Return Re <column| Pauli |f> as (parent, place, Pauli, column).

    The columns, each carried back to the place, are f, the residual and a damped orthonormal basis
    of the Jacobian.
    """
    count, width, gates = len(parents), parents.width, parents.gates
    route = routes(parents.wires, width)
    columns = jacobian(parents.spinors, route)
    state, slopes = columns[..., :1], columns[..., 1:]
    overlap = (vector.conj() @ state)[..., None]
    residual = vector[:, None] * np.exp(1j * np.angle(overlap)) - state
    if np.iscomplexobj(vector):
        slopes = np.concatenate([slopes, 1j * state], axis=2)
    else:
        residual = residual.real
    gram = (slopes.swapaxes(1, 2).conj() @ slopes).real
    gram += (DAMPING * parents.loss + 1e-12)[:, None, None] * np.eye(gram.shape[1])
    basis = slopes @ np.linalg.inv(np.linalg.cholesky(gram)).swapaxes(1, 2)
    residual = residual - basis @ (basis.swapaxes(1, 2).conj() @ residual).real
    columns = np.concatenate([state, residual, basis], axis=2)
    matrices = reflections(parents.spinors, width)
    flips, signs, _ = _paulis(width, _kinds(vector))
    table = np.empty((count, gates + 1, len(flips), columns.shape[2]))
    for k in range(gates, -1, -1):
        table[:, k] = ((columns[..., 0].take(flips, axis=1) * signs).conj() @ columns).real
        if k:
            there = routes(parents.wires[:, k - 1 : k], width)
            flat = columns.reshape(count << width, -1).take(there[0], axis=0)
            flat = (matrices[:, k - 1] @ flat.reshape(count, 4, -1)).reshape(count << width, -1)
            columns = flat.take(there[1], axis=0).reshape(columns.shape)
    return table


def _best_axes(response: Array) -> tuple[Array, Array, Array]:
    """Return the least change of loss at each site, and the Bloch vectors of u and v that give it."""
    sites = len(response)
    kinds = round(response.shape[1] ** 0.5)
    grid = _bloch_grid(kinds)
    points, axes = len(grid), kinds - 1
    # With c = (1, u) (x) (1, v), the change is c . linear - c . square . c.
    linear = (response[..., 0] + response[..., 1]).reshape(sites, kinds, kinds)
    absorbed = response[..., 2:]
    square = (absorbed @ absorbed.swapaxes(1, 2) / 4).reshape(sites, *(kinds,) * 4)
    linear = np.stack([linear.transpose(1, 0, 2), linear.transpose(2, 0, 1)], axis=2)
    square = np.stack([square.transpose(1, 3, 0, 2, 4), square.transpose(2, 4, 0, 1, 3)], axis=3)
    outer = (grid[:, :, None] * grid[:, None, :]).reshape(points, -1)
    linear = (linear.reshape(-1, kinds) @ grid.T).reshape(kinds, -1)
    square = (square.reshape(-1, kinds**2) @ outer.T).reshape(kinds, kinds, -1)
    pull, bend = square[0, 1:] - linear[1:] / 2, square[1:, 1:]
    u = _unit(-linear[1:])
    for _ in range(2):
        force = pull + (bend * u).sum(axis=1)
        radial = (force * u).sum(axis=0)
        force -= radial * u
        size = np.sqrt((force * force).sum(axis=0)) + 1e-100
        force /= size
        stiffness = radial - ((bend * force).sum(axis=1) * force).sum(axis=0)
        u = _unit(u + force * (size / np.maximum(stiffness, 2 * size)))
    change = linear[0] - square[0, 0] - ((2 * pull + (bend * u).sum(axis=1)) * u).sum(axis=0)
    change = np.where((u * u).sum(axis=0) > 0.5, change, 4.0).reshape(sites, 2 * points)
    rows, best = np.arange(sites), change.argmin(axis=1)
    free, fixed = u.reshape(axes, sites, 2 * points)[:, rows, best].T, grid[best % points, 1:]
    swapped = (best >= points)[:, None]
    return change[rows, best], np.where(swapped, fixed, free), np.where(swapped, free, fixed)


def _kinds(vector: Array) -> int:
    return 4 if np.iscomplexobj(vector) else 3


def _unit(vectors: Array) -> Array:
    return vectors / (np.sqrt((vectors * vectors).sum(axis=0)) + 1e-100)


def _spinor(bloch: Array) -> Array:
    """Return the spinors of Bloch vectors (x, z) or (x, z, y)."""
    side = bloch[:, 0] + 1j * bloch[:, 2] if bloch.shape[1] == 3 else bloch[:, 0]
    half = np.arctan2(np.abs(side), bloch[:, 1]) / 2
    phase = np.exp(1j * np.angle(side))
    return np.stack(
        [np.cos(half), np.sin(half) * (phase if bloch.shape[1] == 3 else phase.real)], axis=1
    )


@lru_cache(maxsize=2)
def _bloch_grid(kinds: int) -> Array:
    """Return rows (1, x, z) round the circle, or (1, x, z, y) on a spiral over the sphere."""
    if kinds == 3:
        turn = 2 * np.pi * np.arange(GRID) / GRID
        return np.stack([np.ones(GRID), np.sin(turn), np.cos(turn)], axis=1)
    z = np.linspace(-1, 1, 24)
    turn, radius = np.pi * (3 - np.sqrt(5)) * np.arange(24), np.sqrt(1 - z * z)
    return np.stack([np.ones(24), radius * np.cos(turn), z, radius * np.sin(turn)], axis=1)


@lru_cache(maxsize=8)
def _paulis(width: int, kinds: int) -> tuple[Array, Array, Array]:
    """List the Paulis on at most two wires as gathers and signs, and each pair's rows among them."""
    rows: dict[tuple[tuple[int, int], ...], int] = {}
    by_pair = [
        [
            rows.setdefault(tuple((w, s) for w, s in ((a, i), (b, j)) if s), len(rows))
            for i in range(kinds)
            for j in range(kinds)
        ]
        for a in range(width)
        for b in range(a + 1, width)
    ]
    index = np.arange(1 << width)
    flips, signs = np.tile(index, (len(rows), 1)), np.ones((len(rows), len(index)), dtype=complex)
    for factors, row in rows.items():
        for wire, kind in factors:
            bit = index >> wire & 1
            flips[row] ^= (kind & 1) << wire
            signs[row] *= _PAULIS[kind][bit, bit ^ (kind & 1)]
    return flips, signs if kinds == 4 else signs.real.copy(), np.array(by_pair)
