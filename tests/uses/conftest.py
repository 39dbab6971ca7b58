import pytest

import wsl_hw as wsl


@pytest.fixture(scope="session")
def heralded():
    """A lopsided, complex, inexact state on 3 qubits, which succeeds 3 times in 10."""
    target = wsl.Target.from_expression("x * exp(-4*x) + 0.02", qubits=3)
    return wsl.plan(target, method="paper", eps0=15, terms=4)


def serving(server, tmp_path, monkeypatch):
    with server:
        server.lead_here(tmp_path, monkeypatch)
        monkeypatch.setenv("WSL_HW_TIMEOUT", "60")
        yield server


@pytest.fixture
def ibm(tmp_path, monkeypatch):
    from support.ibm_server import IbmServer

    yield from serving(IbmServer(), tmp_path, monkeypatch)


@pytest.fixture
def braket(tmp_path, monkeypatch):
    from support.braket_server import BraketServer

    yield from serving(BraketServer(), tmp_path, monkeypatch)
