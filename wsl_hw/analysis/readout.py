"""Readout correction: each qubit's inverse confusion matrix, applied as a weight per shot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsl_hw.analysis.estimate import UNSEEN, Measured, Sample
from wsl_hw.experiments.design import Design

MIN_CONTRAST = 0.2
"""A qubit that tells 0 from 1 less clearly than this cannot be corrected."""


@dataclass(frozen=True, eq=False)
class Readout:
    """Per classical bit, ``inverse[bit][true, read]``, from the two calibration circuits."""

    inverse: NDArray[np.float64]
    circuits: tuple[int, int]
    samples: tuple[Sample, Sample]

    @classmethod
    def calibrate(cls, design: Design, samples: Sequence[Sample]) -> "Readout | None":
        """Return None where a calibration is missing, or a qubit reads next to nothing."""
        found = {role.calibrates: c for c, role in enumerate(design.roles) if samples[c].shots}
        if 0 not in found or 1 not in found:
            return None
        zeros, ones = samples[found[0]], samples[found[1]]
        up, down = zeros.share @ zeros.bits, ones.share @ (1 - ones.bits)
        if (1 - up - down).min() < MIN_CONTRAST:
            return None
        from mitiq.rem import generate_inverse_confusion_matrix

        inverse = [generate_inverse_confusion_matrix(1, *e) for e in zip(up, down, strict=True)]
        return cls(np.array(inverse), (found[0], found[1]), (zeros, ones))

    def uncertainty(self, moments: NDArray[np.float64]) -> Measured:
        """Return the calibration's influence on a corrected mean.

        ``moments[bit][a, b]`` is that mean with this bit's corrected state fixed to a in the data
        and to b in the score. With A the confusion matrix, d(A^-1) = -A^-1 dA A^-1.
        """
        leak = self.inverse[:, :, 0] - self.inverse[:, :, 1]
        slopes = np.einsum("qab,qb->qa", moments, leak)
        zeros, ones = self.samples
        influence = zeros.bits @ slopes[:, 0], ones.bits @ slopes[:, 1]
        unseen = slopes / [zeros.shots, ones.shots]
        return Measured(0.0, {UNSEEN: unseen, **dict(zip(self.circuits, influence, strict=True))})
