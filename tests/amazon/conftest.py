import pytest

from support.braket_server import BraketServer


@pytest.fixture(scope="module")
def running_server():
    with BraketServer() as server:
        yield server


@pytest.fixture
def server(running_server, tmp_path, monkeypatch):
    running_server.lead_here(tmp_path, monkeypatch)
    monkeypatch.setenv("WSL_HW_TIMEOUT", "10")
    yield running_server
    running_server.reset()
