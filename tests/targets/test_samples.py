from datetime import date, timedelta

import numpy as np
import pytest

from wsl_hw.errors import InputError
from wsl_hw.targets import Target, resolve_target

pytestmark = pytest.mark.filterwarnings("error")


def values(target):
    return target.samples(target.resolution)


def test_single_precision_is_normalised_in_double():
    vector = np.random.default_rng(0).random(64, dtype=np.float32)
    grid = Target.from_samples(vector / np.linalg.norm(vector)).grid
    assert grid.dtype == float
    assert abs(grid @ grid - 1) < 1e-15


def test_short_lists():
    assert np.allclose(Target.from_samples([1, 1]).grid, 0.5**0.5)
    three = resolve_target("[1, 2, 3]")
    assert values(three).tolist() == [1, 2, 3, 0]
    assert "padded" in three.notes[0]
    peaked = Target.from_samples([1, 0, 7, 0], probability=True)
    assert np.allclose(peaked.probabilities([2]), [1 / 8, 0, 7 / 8, 0])


@pytest.mark.parametrize("typed", ["[1/2, sqrt(4), 3i, 0]", "(0.5,2,3j)", "[.5 2 3j]"])
def test_typed_lists(typed):
    assert values(resolve_target(typed)).tolist() == [0.5, 2, 3j, 0]


@pytest.mark.parametrize("kind", [int, timedelta, date.fromordinal, "2024-01-0{}".format])
def test_generators_and_times_as_coordinates(kind):
    target = Target.from_samples(iter([0, 4, 0]), x=map(kind, [1, 2, 5]), qubits=1)
    assert np.allclose(values(target), [(2 + 10 / 3) / 2, 4 / 3])


def test_tiny_tails_and_runs_of_zeros():
    tails = np.exp(-(np.linspace(-27.2, 27.2, 32768) ** 2))
    assert 0 < tails[0] < 1e-320
    for data in (tails, [0] * 100 + [255] * 20 + [0] * 136):
        for options in ({}, {"probability": True}, {"qubits": 5}):
            target = Target.from_samples(data, **options)
            assert target.probabilities([3]).sum() == pytest.approx(1)


def test_a_constant_needs_no_detail():
    assert Target.from_samples(np.ones(2**16)).refinements[0] == ((0,), pytest.approx(1))


@pytest.mark.parametrize(
    ("data", "options", "hint"),
    [
        ([1, 2, -1], {"probability": True}, "index 2.*negative"),
        ([1, 1j], {"probability": True}, "index 1.*complex"),
        ([0, 0, 0], {}, "zero at every position"),
        ([1, np.nan], {}, "NaN at index 1"),
        ([[1, 2], [np.inf, 3]], {}, "infinite at index 1, 0"),
        (np.ma.masked_equal([1, 9], 9), {}, "NaN at index 1"),
        ([], {}, "not empty"),
        ([[1], [1, 2]], {}, "equal length"),
        (range(10**9), {}, "limit"),
        ([1] * 5, {"qubits": 2, "pad": True}, "--qubits 3"),
        ([1] * 5, {"qubits": 40, "pad": True}, "limit"),
        ([1, 2, 3], {"x": [0, 1, 0]}, "index 0, index 2"),
        ([1, 2, 3], {"x": [0, 1]}, "for each"),
        ([1, -1, 1, -1], {"qubits": 1}, "averages to zero"),
    ],
)
def test_refusals_name_the_position(data, options, hint):
    with pytest.raises(InputError, match=hint):
        Target.from_samples(data, **options)


@pytest.mark.parametrize("qubits", [1, 3, 6])
def test_stretching_averages_the_steps(qubits):
    data = np.random.default_rng(2).random(11)
    expected = np.repeat(data, 2**qubits).reshape(2**qubits, -1).mean(axis=1)
    assert np.allclose(values(Target.from_samples(data, qubits=qubits)), expected)


def test_a_short_list_stretches_to_forty_qubits():
    target = Target.from_samples([1, 0, 7], qubits=40)
    assert target.uniform_fidelity == pytest.approx(8**2 / 3 / 50, abs=1e-4)
    assert np.allclose(target.samples([2]), [1, 1, 0, 7])


def test_coordinates_give_cell_averages_by_area():
    random = np.random.default_rng(3)
    x, y = random.random(30) ** 2, random.random(30)
    target = Target.from_samples(y, x=x, qubits=3, probability=True)
    fine = x.min() + np.ptp(x) * (np.arange(80000) + 0.5) / 80000
    expected = np.interp(fine, np.sort(x), y[np.argsort(x)]).reshape(8, -1).mean(axis=1)
    assert target.domain == ((x.min(), x.max()),)
    assert np.allclose(values(target) ** 2, expected, atol=1e-5)


def test_coordinates_with_a_domain_or_padding():
    wider = Target.from_samples([1, 3], x=[1, 3], qubits=2, domain=(0, 4))
    assert np.allclose(values(wider), [0, 1.5, 2.5, 0])
    padded = Target.from_samples([3, 1, 2], x=[30, 10, 20], pad=True)
    assert (values(padded).tolist(), padded.domain) == ([1, 2, 3, 0], ((10, 50),))


def test_observations_match_numpy_histogram():
    draws = np.random.default_rng(4).normal(size=500)
    target = Target.from_samples(draws, observations=True, qubits=4)
    assert np.allclose(target.probabilities([4]), np.histogram(draws, 16)[0] / 500)


def test_walsh_series_is_in_paley_order():
    series = {0: 1.0, 1: 0.5, 6: -0.25j}
    target = Target.from_walsh(series | {3: 0}, qubits=4)
    reversed_bits = [int(f"{k:04b}"[::-1], 2) for k in range(16)]
    expected = [
        sum(c * (-1) ** (j & k).bit_count() for j, c in series.items()) for k in reversed_bits
    ]
    assert np.allclose(values(target), expected)
    assert target.walsh_series == series
    assert Target.from_walsh(series, qubits=100).uniform_fidelity == pytest.approx(1 / 1.3125)
    with pytest.raises(InputError, match="at least 3 qubits"):
        Target.from_walsh(series, qubits=2)


def test_distributions():
    from scipy import stats

    normals = [stats.norm(2, 3)] + (
        [stats.Normal(mu=2, sigma=3)] if hasattr(stats, "Normal") else []
    )
    for normal in normals:
        target = Target.from_distribution(normal, qubits=7)
        (x,), p = target.points([7]), target.probabilities([7])
        assert (p @ x, p @ (x - 2) ** 2) == pytest.approx((2, 9), rel=5e-3)
    coins = [stats.binom(3, 0.5)] + (
        [stats.Binomial(n=3, p=0.5)] if hasattr(stats, "Binomial") else []
    )
    for coin in coins:
        assert np.allclose(Target.from_distribution(coin).probabilities([2]) * 8, [1, 3, 3, 1])
    poisson = Target.from_distribution(stats.poisson(4), qubits=5)
    assert np.allclose(poisson.probabilities([5]), stats.poisson(4).pmf(poisson.points([5])[0]))
    arcsine = Target.from_distribution(stats.beta(0.5, 0.5), qubits=2)
    assert np.allclose(arcsine.probabilities([2]) * 6, [2, 1, 1, 2])
    assert Target.from_distribution(stats.cauchy()).probabilities([6]).max() < 0.3
    assert Target.from_distribution(stats.expon(), qubits=60).domain[0][0] == 0
    pair = Target.from_distribution(stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]))
    x, y = pair.points(pair.resolution)
    assert x @ pair.grid**2 @ y == pytest.approx(0.5, abs=0.01)
    for bad in (stats.norm(0, -1), stats.gamma, "norm"):
        with pytest.raises(InputError, match="SciPy distribution"):
            Target.from_distribution(bad)
