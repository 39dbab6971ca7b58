"""Keeps the suite away from the network, the user's files and the user's accounts."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support import isolation

isolation.enter()
# A suite started as a background job inherits an ignored Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """Give each test an empty store of runs."""
    home = tmp_path / "store"
    if not os.environ.get(isolation.LIVE):
        monkeypatch.setenv("WSL_HW_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def shared():
    """The folder of real tables and device descriptions, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared, with the real tables and device descriptions, is absent")
    return folder


def pytest_collection_modifyitems(items):
    """Live tests run only on request, and then alone, because they need the real account."""
    live = bool(os.environ.get(isolation.LIVE))
    for item in items:
        if ("live" in item.keywords) != live:
            reason = "only live tests run" if live else f"set {isolation.LIVE} to spend real money"
            item.add_marker(pytest.mark.skip(reason=reason))
