import pytest


@pytest.fixture(scope="module")
def ibm_server():
    from support.ibm_server import IbmServer

    with IbmServer() as server:
        yield server


@pytest.fixture
def server(ibm_server, tmp_path, monkeypatch):
    """An empty stand-in for IBM, and a saved account that leads to it."""
    ibm_server.lead_here(tmp_path, monkeypatch)
    monkeypatch.setenv("WSL_HW_TIMEOUT", "30")
    yield ibm_server
    ibm_server.reset()
