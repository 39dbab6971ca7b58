"""Corrected means and their sensitivities, against dense matrices and finite differences."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy.stats import binomtest

from wsl_hw.analysis.distribution import nearest_distribution
from wsl_hw.analysis.estimate import Estimate, Sample
from wsl_hw.analysis.extrapolation import zero_noise_weights
from wsl_hw.analysis.readout import Readout
from wsl_hw.analysis.scoring import Score, Scorer
from wsl_hw.experiments.design import Design, PulseErrors, Role

DESIGN = Design(
    qubits=3,
    heralds=1,
    rus=False,
    noisy=True,
    tiles=((0, 1, 2, 3),),
    settings=("ZZZ",),
    greedy=(0,),
    drawn=(),
    mitigation="readout",
    factory="linear",
    scales=(1.0,),
    reached=((1.0,),),
    roles=(
        Role(repeats=1, setting=0),
        Role(repeats=1, calibrates=0),
        Role(repeats=1, calibrates=1),
    ),
    pulses=(PulseErrors(x=0.02, y=0.03, flip=0),) * 4,
)
SCORE = Score(np.array([0.3, -1.0, 2.0, 0.7]), (2, 0), {1: (1.0, 0.25)})


def samples():
    generator = np.random.default_rng(5)
    counts = generator.integers(20, 200, size=(3, 16))
    counts[1, 0] = counts[2, 15] = 9_000
    return [Sample.of({f"{k:04b}": int(n) for k, n in enumerate(row)}, 4) for row in counts]


def corrected(data, herald):
    return Scorer(DESIGN, data, 0, Readout.calibrate(DESIGN, data), herald).mean([(0, SCORE)])


@pytest.mark.parametrize("herald", [False, True])
def test_weights_per_shot_equal_the_dense_inverse(herald):
    data = samples()
    confusions = []
    for bit in reversed(range(4)):
        up = sum(data[1].share[k] for k in range(16) if k >> bit & 1)
        down = sum(data[2].share[k] for k in range(16) if not k >> bit & 1)
        as_read = bit == 3 and not herald
        confusions.append(np.eye(2) if as_read else np.array([[1 - up, down], [up, 1 - down]]))
    true = np.linalg.solve(reduce(np.kron, confusions), data[0].share)
    worth = [SCORE.table[(k >> 2 & 1) + 2 * (k & 1)] * (0.25 if k & 2 else 1) for k in range(8)]
    assert corrected(data, herald).value == pytest.approx(true[8:] @ worth)


def test_the_flips_of_the_measuring_pulses_are_undone():
    pulses = [PulseErrors(x=0.02 * k, y=0.01 * k, flip=0.005 * k) for k in (1, 2, 3, 4)]
    design = DESIGN.model_copy(update={"settings": ("XYZ",), "pulses": pulses})
    reading = reduce(np.kron, [np.array([[0.97, 0.08], [0.03, 0.92]])] * 4)

    def read(chances, flips):
        flipping = reduce(np.kron, [np.array([[1 - p, p], [p, 1 - p]]) for p in flips[::-1]])
        return replace(samples()[0], share=reading @ flipping @ chances)

    true, basis = np.random.default_rng(2).dirichlet(np.ones(16)), np.eye(16)
    data = [read(true, [0.02, 0.02, 0, 0]), read(basis[0], [0] * 4)]
    data.append(read(basis[15], [pulse.flip for pulse in pulses]))
    found = Scorer(design, data, 0, Readout.calibrate(design, data), True).mean([(0, SCORE)])
    worth = [SCORE.table[(k >> 2 & 1) + 2 * (k & 1)] * (0.25 if k & 2 else 1) for k in range(8)]
    assert found.value == pytest.approx(true[8:] @ worth)


@pytest.mark.parametrize("herald", [False, True])
@pytest.mark.parametrize("circuit", [0, 1, 2])
def test_the_influence_of_every_circuit_is_the_derivative(circuit, herald):
    data = samples()
    nudge = np.random.default_rng(1).normal(size=16) * 1e-7
    nudge -= nudge.mean()
    moved = [*data]
    moved[circuit] = replace(data[circuit], share=data[circuit].share + nudge)
    before, after = corrected(data, herald), corrected(moved, herald)
    assert before.influence[circuit] @ nudge == pytest.approx(after.value - before.value, rel=1e-4)


def test_a_qubit_that_reads_at_random_is_not_corrected():
    data = samples()
    data[2] = Sample.of({"1110": 50, "1111": 5}, 4)
    assert Readout.calibrate(DESIGN, data) is None


@pytest.mark.parametrize(("hits", "trials"), [(0, 40), (3, 1000), (500, 1000), (77, 77)])
def test_proportions_have_wilsons_interval(hits, trials):
    ours, theirs = Estimate.proportion(hits, trials), binomtest(hits, trials)
    assert (ours.low, ours.high) == pytest.approx(theirs.proportion_ci(method="wilson"), abs=1e-6)


def test_factories_recover_polynomials():
    assert zero_noise_weights([1, 3], "linear") == pytest.approx([1.5, -0.5])
    scales = np.array([1, 2.2, 3, 5])
    for factory, curve in (("quadratic", [0.1, -1, 7]), ("richardson", [0.02, 0.1, -1, 7])):
        assert np.polyval(curve, scales) @ zero_noise_weights(scales, factory) == pytest.approx(7)


def test_the_nearest_distribution_beats_clipping():
    values = np.random.default_rng(2).normal(1 / 16, 0.08, 16)
    values += (1 - values.sum()) / 16
    nearest, clipped = nearest_distribution(values), values.clip(0) / values.clip(0).sum()
    assert nearest.min() == 0
    assert nearest.sum() == pytest.approx(1)
    assert np.linalg.norm(nearest - values) < np.linalg.norm(clipped - values)
