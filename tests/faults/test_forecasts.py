"""A Python caller hears of a hopeless run before paying for it."""

import warnings

import pytest

import wsl_hw as wsl


@pytest.mark.parametrize("start", [wsl.run, wsl.submit])
def test_the_warning_comes_before_the_bill(cloud, start):
    loader = wsl.plan(wsl.Target.from_expression("x + 0.3", qubits=2), method="paper", eps0=0.01)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", module=__name__)
        with pytest.raises(UserWarning, match="no better than doing nothing"):
            start(loader, cloud.device, shots=500, mitigation="none", max_cost=500)
    assert not cloud.server.jobs
