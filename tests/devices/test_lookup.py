import json
import subprocess
import sys

import pytest

from wsl_hw.devices import lookup
from wsl_hw.devices.lookup import get_device, job_service, list_devices
from wsl_hw.errors import InputError, ProviderError, RunError

ADAPTERS = """
from support.chips import Chip, line
from wsl_hw.errors import ProviderError

class Working:
    def names(self): return ["toy"]
    def claims(self, name): return name in ("toy", "paid_toy")
    def device(self, name): return Chip(line(2))
    def devices(self, *, cloud): return [Chip(line(2)).info]
    def jobs(self, name): return f"jobs of {name}"

class Locked(Working):
    def names(self): return []
    def devices(self, *, cloud): raise ProviderError("No account is saved.")

working, locked = Working(), Locked()
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a third party's adapters, in a group that holds no others."""

    def install(**entries):
        (tmp_path / "toy_adapters.py").write_text(ADAPTERS)
        folder = tmp_path / "toy-1.dist-info"
        folder.mkdir()
        (folder / "METADATA").write_text("Name: toy\nVersion: 1\n")
        lines = "".join(f"{name} = {value}\n" for name, value in entries.items())
        (folder / "entry_points.txt").write_text(f"[toys]\n{lines}")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(lookup, "GROUP", "toys")
        lookup._providers.cache_clear()

    yield install
    lookup._providers.cache_clear()


@pytest.mark.parametrize(
    "name", ["FakeKingston", "Fake-Kingston", " fake kingston ", "FakeKingstonV2"]
)
def test_loose_spellings_give_the_one_offline_device(name):
    device = get_device("fake_kingston")
    assert get_device(name) is device
    assert get_device(device) is device


def test_a_qiskit_fake_backend_stands_for_its_name():
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    assert get_device(FakeManilaV2()) is get_device(FakeManilaV2) is get_device("fake_manila")


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("fake_kingstn", "fake_kingston"),
        ("kingston", "fake_kingston"),
        ("IBM-Kingston", "fake_kingston"),
        ("ionq", "emulated_ionq"),
        ("aer_simulator", "aer"),
    ],
)
def test_a_near_miss_gets_a_hint(name, hint):
    with pytest.raises(InputError, match=f"Did you mean '{hint}'.*wsl-hw devices"):
        get_device(name)


@pytest.mark.parametrize("name", ["", None, 7, "a\0b.json", "x" * 5000 + ".json", "x" * 5000])
def test_nonsense_is_refused_plainly(name):
    with pytest.raises(InputError):
        get_device(name)


def test_files_that_are_missing_or_no_description(tmp_path):
    (tmp_path / "garnet.json").write_text(json.dumps({"a": 1}))
    with pytest.raises(InputError, match=r"does not exist. Did you mean .*garnet\.json"):
        get_device(tmp_path / "garnett.json")
    with pytest.raises(InputError, match="is a folder"):
        get_device(tmp_path)
    with pytest.raises(InputError, match="description"):
        get_device(tmp_path / "garnet.json")


def test_a_changed_description_is_read_again(shared, tmp_path):
    path = tmp_path / "device.json"
    path.write_bytes((shared / "devices" / "iqm_garnet.json").read_bytes())
    first = get_device(path)
    assert get_device(str(path)) is first
    path.write_bytes((shared / "devices" / "iqm_emerald.json").read_bytes())
    assert (first.info.qubits, get_device(path).info.qubits) == (20, 54)


def test_failing_providers_hide_no_other(install):
    install(
        broken="no_such_module:provider", locked="toy_adapters:locked", toy="toy_adapters:working"
    )
    errors = []
    assert [info.name for info in list_devices(cloud=True, on_error=errors.append)] == ["chip"]
    assert ["'broken' is broken" in str(errors[0]), str(errors[1])] == [
        True,
        "No account is saved.",
    ]
    with pytest.warns(UserWarning) as warned:
        list_devices(cloud=True)
    assert len(warned) == 2
    assert get_device("Toy").info.name == get_device("paid_toy").info.name == "chip"
    with pytest.raises(InputError, match=r"Unknown device.*'broken' is broken"):
        get_device("Paid-Toy")
    assert job_service("toy", "paid_toy") == "jobs of paid_toy"
    with pytest.raises(RunError, match="'gone', which is not installed"):
        job_service("gone", "any")


def test_the_error_is_raised_when_no_provider_answers(install):
    install(locked="toy_adapters:locked")
    with pytest.raises(ProviderError, match="No account"):
        list_devices(cloud=True)


def test_planning_without_a_device_imports_no_sdk():
    code = (
        "import sys, wsl_hw as wsl; wsl.plan(wsl.Target.from_expression('x', qubits=3));"
        "print({'mitiq', 'braket', 'boto3', 'qiskit_ibm_runtime', 'qiskit_aer'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
