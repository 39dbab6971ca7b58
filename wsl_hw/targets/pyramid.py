"""Sums over the cells of a grid, at any coarser resolution."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_LARGEST_KEPT = 2**18


class Pyramid:
    """Makes each level by halving the smallest finer one that is already known.

    >>> Pyramid(np.arange(8))((1,)).tolist()
    [6, 22]
    """

    def __init__(self, finest: NDArray[Any]) -> None:
        self._levels = {finest.shape: finest}

    def __call__(self, bits: tuple[int, ...]) -> NDArray[Any]:
        shape = tuple(2**m for m in bits)
        if shape in self._levels:
            return self._levels[shape]
        finer = [v for s, v in list(self._levels.items()) if all(map(int.__ge__, s, shape))]
        sums = min(finer, key=np.size)
        while sums.shape != shape:
            _, axis = max((size, i) for i, size in enumerate(sums.shape) if size > shape[i])
            pairs = sums.swapaxes(axis, 0)
            sums = (pairs[::2] + pairs[1::2]).swapaxes(axis, 0)
            if sums.size <= _LARGEST_KEPT:
                self._levels[sums.shape] = sums
        return sums
