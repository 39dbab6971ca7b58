"""The target: a function on a grid, and the views of it that loaders and estimators need."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

EXACT_QUBITS = 22
QUADRATURE_QUBITS = 16


@dataclass(frozen=True, eq=False)
class Target:
    """A state to load, with amplitudes proportional to f(x_k) at x_k = a + k(b-a)/2^n.

    Qubit 0 is the least significant bit of k. Several axes flatten in C order. Throughout, ``bits``
    gives the number of top qubits kept on each axis.
    """

    name: str
    axis_qubits: tuple[int, ...]
    domain: tuple[tuple[float, float], ...]
    _function: Callable[..., Any] = field(repr=False)
    notes: tuple[str, ...] = ()

    @classmethod
    def from_function(
        cls, function: Callable[..., Any], *, qubits: int | Sequence[int], name: str = "function"
    ) -> "Target":
        """Sample a callable of one array per axis."""
        axes = (qubits,) if isinstance(qubits, int) else tuple(qubits)
        return cls(name, axes, ((0.0, 1.0),) * len(axes), function)

    @property
    def qubits(self) -> int:
        """The total number of qubits, n."""
        return sum(self.axis_qubits)

    @property
    def is_exact(self) -> bool:
        """Whether every grid point is held. If not, overlaps are quadrature estimates."""
        return self.resolution == self.axis_qubits

    @property
    def is_complex(self) -> bool:
        """Whether the amplitudes are complex."""
        return np.iscomplexobj(self.grid)

    @property
    def resolution(self) -> tuple[int, ...]:
        """The bits per axis of ``grid``: the most that any view can ask for."""
        if self.qubits <= EXACT_QUBITS:
            return self.axis_qubits
        return tuple(min(q, QUADRATURE_QUBITS // len(self.axis_qubits)) for q in self.axis_qubits)

    @cached_property
    def grid(self) -> NDArray[Any]:
        """The unit vector of amplitudes, with one array axis per axis, at ``resolution``."""
        values = self.samples(self.resolution)
        return values / np.linalg.norm(values)

    @property
    def uniform_fidelity(self) -> float:
        """What Hadamards alone would score."""
        return float(abs(self.grid.sum()) ** 2 / self.grid.size)

    def samples(self, bits: Sequence[int]) -> NDArray[Any]:
        """Return f as given, not normalised, at the left endpoints of 2^bits cells per axis."""
        points = [
            a + (b - a) * np.arange(2**m) / 2**m
            for m, (a, b) in zip(bits, self.domain, strict=True)
        ]
        mesh = np.meshgrid(*points, indexing="ij")
        return self._function(*mesh) + np.zeros(mesh[0].shape)

    def coarse(self, bits: Sequence[int]) -> NDArray[Any]:
        """Project the state onto the top qubits, with the others in |+>: scaled cell averages.

        The result c is flat, with bit i of its index on qubit ``top_qubits(bits)[i]``. A state psi
        on those qubits, with Hadamards on the rest, has fidelity |<psi|c>|^2; so |c|^2 <= 1 is the
        best fidelity that these qubits allow.
        """
        sums = _cell_sums(self.grid, bits)
        return sums.ravel() * np.sqrt(sums.size / self.grid.size)

    def probabilities(self, bits: Sequence[int]) -> NDArray[np.float64]:
        """Return the flat distribution of the top qubits, indexed as ``coarse`` is."""
        return _cell_sums(np.abs(self.grid) ** 2, bits).ravel()

    def top_qubits(self, bits: Sequence[int]) -> tuple[int, ...]:
        """Return the register qubits that hold the top bits of each axis, in rising order."""
        chosen: list[int] = []
        top = self.qubits
        for size, kept in zip(self.axis_qubits, bits, strict=True):
            chosen += range(top - kept, top)
            top -= size
        return tuple(sorted(chosen))

    @cached_property
    def refinements(self) -> tuple[tuple[tuple[int, ...], float], ...]:
        """``(bits, best fidelity)`` for 0, 1, 2, ... top qubits, each added where it gains most."""
        bits = (0,) * len(self.axis_qubits)
        steps = [(bits, self.uniform_fidelity)]
        while bits != self.resolution:
            options = [
                tuple(b + (i == axis) for i, b in enumerate(bits))
                for axis in range(len(bits))
                if bits[axis] < self.resolution[axis]
            ]
            weight, bits = max((float(np.linalg.norm(self.coarse(o))) ** 2, o) for o in options)
            steps.append((bits, weight))
        return tuple(steps)


def _cell_sums(grid: NDArray[Any], bits: Sequence[int]) -> NDArray[Any]:
    shape = [d for size, m in zip(grid.shape, bits, strict=True) for d in (2**m, size >> m)]
    return grid.reshape(shape).sum(axis=tuple(range(1, len(shape), 2)))
