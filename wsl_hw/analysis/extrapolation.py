"""The weights with which Mitiq's factories combine noise scales."""

from collections.abc import Sequence

import numpy as np

from wsl_hw.experiments.design import Factory


def zero_noise_weights(scales: Sequence[float], factory: Factory) -> list[float]:
    """Return w such that sum_i w_i y(scales[i]) is the zero-noise limit.

    Polynomial fits are linear in the data, so extrapolating each unit vector gives the weights.
    They let shot noise be carried through, which the factories' own error bars ignore.
    """
    from mitiq.zne.inference import LinearFactory, PolyFactory, RichardsonFactory

    extrapolate = {
        "linear": LinearFactory.extrapolate,
        "quadratic": lambda x, y: PolyFactory.extrapolate(x, y, order=2),
        "richardson": RichardsonFactory.extrapolate,
    }[factory]
    return [float(extrapolate(list(scales), unit.tolist())) for unit in np.eye(len(scales))]
