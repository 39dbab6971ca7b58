import pytest

from support.braket_server import BraketServer


@pytest.fixture(scope="module")
def running_server():
    with BraketServer() as server:
        yield server


@pytest.fixture
def server(running_server, tmp_path, monkeypatch):
    for name, value in running_server.environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("WSL_HW_TIMEOUT", "10")
    yield running_server
    running_server.reset()
