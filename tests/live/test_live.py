"""Checks a real device with the user's own account, for one small run: see docs/cloud.md."""

import os

import numpy as np
import pytest

import wsl_hw as wsl
from support.isolation import LIVE
from wsl_hw.devices.lookup import get_device, job_service, list_devices
from wsl_hw.runs.store import RunFolder

pytestmark = [pytest.mark.live, pytest.mark.timeout(0)]

MAX_COST, EARLIER_RUN = "WSL_HW_LIVE_MAX_COST", "WSL_HW_LIVE_RUN"
OPTIONS = {"shots": 4000, "mitigation": "readout", "seed": 1}
# Any exchange of qubits, or a lost sign, takes this state far from itself.
AMPLITUDES = np.array([1.0, 6.0, 0.5, -4.0, 0.5, 0.5, 0.5, 2.0])


@pytest.fixture(scope="module")
def device():
    if not os.environ.get(MAX_COST):
        pytest.fail(f"Set {MAX_COST} to the most US dollars that may be spent.", pytrace=False)
    return get_device(os.environ[LIVE])


@pytest.fixture(scope="module")
def loader(device):
    return wsl.plan(wsl.Target.from_samples(AMPLITUDES), method="cascade", device=device)


@pytest.fixture(scope="module")
def result(device, loader):
    name = os.environ.get(EARLIER_RUN)
    if not name:
        name = wsl.submit(loader, device, max_cost=os.environ[MAX_COST], **OPTIONS).id
        print(f"\nSubmitted. To come back without paying again, set {EARLIER_RUN}={name}")
    return wsl.load_run(name).result()


def test_the_device_is_listed(device):
    assert device.info.name in [row.name for row in list_devices(cloud=True, on_error=print)]


def test_its_saved_twin_has_the_same_price(device, loader, tmp_path):
    device.describe(tmp_path / "twin.json")
    real, twin = (
        wsl.run(loader, each, dry_run=True, **OPTIONS) for each in (device, tmp_path / "twin.json")
    )
    assert twin.cost.usd == pytest.approx(real.cost.usd)


def test_the_state_arrives_with_its_bit_order_and_signs(result):
    chances = AMPLITUDES**2 / (AMPLITUDES**2).sum()
    assert np.abs(result.distribution.raw - chances).sum() / 2 < 0.25
    assert result.fidelity.state.low > 0.6


def test_the_shots_arrive_and_the_bill_is_reported(result):
    assert result.shots >= 0.9 * OPTIONS["shots"]
    assert 0 < result.cost.usd <= result.cost.limit
    assert not result.cost.estimated


def test_each_job_is_found_by_its_tag(result):
    """This is what prevents a second bill after a crash."""
    service, jobs = (
        job_service(result.provider, result.device),
        RunFolder.named(result.id).read().jobs,
    )
    assert tuple(service.find(job.tag) for job in jobs) == result.provider_ids
