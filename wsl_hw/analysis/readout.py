"""Readout correction: each qubit's inverse confusion matrix, applied as a weight per shot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wsl_hw.analysis.estimate import UNSEEN, Measured, Sample
from wsl_hw.experiments.design import Design, PulseErrors

MIN_CONTRAST = 0.2
"""A qubit that tells 0 from 1 less clearly than this cannot be corrected."""


@dataclass(frozen=True, eq=False)
class Readout:
    """Per classical bit, ``inverse[bit][true, read]``, from the two calibration circuits.

    The pulse that turns a qubit to X or Y is part of reading it, not of the state. Its errors are
    too rare to calibrate cheaply, so ``pulses`` has them from the device's own figures.
    """

    inverse: NDArray[np.float64]
    pulses: Sequence[PulseErrors]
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
        # Some of the zeros in the circuit of ones are the flip's doing, not the readout's.
        flip = np.array([pulse.flip for pulse in design.pulses])
        down = np.maximum(0.0, down - flip * (1 - up - down) / (1 - flip))
        from mitiq.rem import generate_inverse_confusion_matrix

        inverse = [generate_inverse_confusion_matrix(1, *e) for e in zip(up, down, strict=True)]
        return cls(np.array(inverse), design.pulses, (found[0], found[1]), (zeros, ones))

    def unturn(self, setting: str, register: range) -> NDArray[np.float64]:
        """Return, per classical bit, the inverse of the flips that a setting's pulses cause."""
        chances = np.zeros(len(self.inverse))
        for bit, letter in zip(register, setting, strict=True):
            if letter != "Z":
                chances[bit] = self.pulses[bit].x if letter == "X" else self.pulses[bit].y
        return np.eye(2) + np.multiply.outer(chances / (1 - 2 * chances), [[1, -1], [-1, 1]])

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
