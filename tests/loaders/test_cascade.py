"""What sets ``cascade`` apart. ``test_wsl`` holds the checks that the two methods share."""

import numpy as np
import pytest

from support.loader_checks import assert_predictions_hold
from wsl_hw.loaders import cascade
from wsl_hw.loaders.goal import Goal
from wsl_hw.targets import Target


@pytest.mark.parametrize("infidelity", [0.1, 1e-3, 0.0])
def test_rough_data_meets_any_accuracy_within_the_exact_cost(infidelity):
    values = np.random.default_rng(3).normal(size=256)
    values[40:130] = 0
    loader = cascade.load(Target.from_samples(values), Goal(infidelity))
    assert_predictions_hold(loader)
    assert loader.ancillas == 0
    assert 1 - loader.fidelity <= max(infidelity, 1e-13)
    assert loader.two_qubit_gates <= 256 - 8 - 1


def test_independent_axes_are_never_coupled():
    target = Target.from_expression("(1 + x*x) * exp(-9 * (y-.3)**2)", qubits="5,5")
    loader = cascade.load(target, Goal(1e-3))
    assert_predictions_hold(loader)
    axes = [
        {loader.circuit.find_bit(q).index // 5 for q in op.qubits} for op in loader.circuit.data
    ]
    assert loader.two_qubit_gates > 0
    assert max(map(len, axes)) == 1


def test_a_million_noisy_values_load_on_their_top_qubits():
    x = np.linspace(0, 1, 2**20)
    values = np.sin(3 * x) + 0.02 * np.random.default_rng(0).normal(size=x.size)
    loader = cascade.load(Target.from_samples(values), Goal(0.01))
    assert 0.99 <= loader.fidelity < 1 - 7e-4  # The noise is 7.7e-4 of the weight.
    assert loader.two_qubit_gates <= 6
