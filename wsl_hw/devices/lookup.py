"""Finds devices by name, through the entry-point group ``wsl_hw.backends``."""

import os
import re
import warnings
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from wsl_hw.devices.protocol import Device, DeviceInfo, JobService, OfflineDevice, Provider
from wsl_hw.errors import InputError, ProviderError, RunError, WslError, did_you_mean

GROUP = "wsl_hw.backends"

_opened: dict[tuple[object, ...], Device] = {}


def get_device(name: str | Path | Device) -> Device:
    """Open a device by its name, its ARN or the path of its description.

    Offline names may be spelt loosely (``FakeKingston``), and a Qiskit fake backend stands for its
    name. A cloud device must be spelt exactly, so that nobody pays by accident.
    """
    if isinstance(name, Device):
        return name
    text = _text(name)
    providers, broken = _providers()
    offline = {known: provider for provider in providers.values() for known in provider.names()}
    if text in offline:
        return _open(offline[text], text)
    for known, provider in offline.items():
        if _squeezed(known) == _squeezed(text) and not _is_path(text):
            return _open(provider, known)
    if _is_path(text):
        text = os.path.expanduser(text)
        _require_file(Path(text))
    for provider in providers.values():
        if provider.claims(text):
            return _open(provider, text)
    raise InputError(_unknown(text, list(offline)) + "".join(f" {e}" for e in broken.values()))


def list_devices(
    *, cloud: bool = False, on_error: Callable[[WslError], None] | None = None
) -> list[DeviceInfo]:
    """List the offline devices or, with ``cloud``, those that the user's accounts reach.

    A provider that fails hides no other. Its error goes to ``on_error``. Without that it becomes
    a warning, or is raised if no provider answered.
    """
    providers, broken = _providers()
    found: list[DeviceInfo] = []
    errors: list[WslError] = list(broken.values())
    for name, provider in providers.items():
        try:
            found += provider.devices(cloud=cloud)
        except WslError as error:
            errors.append(error)
        except Exception as error:
            errors.append(_broken(name, error))
    if errors and not found and on_error is None:
        raise ProviderError("\n".join(map(str, errors)))
    for failure in errors:
        if on_error is None:
            warnings.warn(str(failure), stacklevel=2)
        else:
            on_error(failure)
    return found


def job_service(provider_name: str, device_name: str) -> JobService:
    """Connect to the service that holds the jobs of a cloud device."""
    providers, broken = _providers()
    if provider_name in broken:
        raise broken[provider_name]
    if provider_name not in providers:
        raise RunError(
            f"This run went to the provider {provider_name!r}, which is not installed here. "
            "Install its adapter, then resume the run."
        )
    return providers[provider_name].jobs(device_name)


@cache
def _providers() -> tuple[dict[str, Provider], dict[str, RunError]]:
    """The providers that load, and the errors of those that do not."""
    providers, broken = {}, {}
    for entry in entry_points(group=GROUP):
        try:
            provider = entry.load()
            provider.names()
            providers[entry.name] = provider
        except Exception as error:
            broken[entry.name] = _broken(entry.name, error)
    return providers, broken


def _broken(name: str, error: Exception) -> RunError:
    return RunError(
        f"The adapter {name!r} is broken ({type(error).__name__}: {error}). Reinstall or remove it."
    )


def _open(provider: Provider, name: str) -> Device:
    key: tuple[object, ...] = (name,)
    if os.path.isfile(name):
        status = os.stat(name)
        key = (name, os.path.abspath(name), status.st_mtime_ns, status.st_size)
    device = _opened.get(key) or provider.device(name)
    if isinstance(device, OfflineDevice):
        _opened[key] = device
    return device


def _text(name: object) -> str:
    if isinstance(name, str | os.PathLike):
        return str(os.fspath(name)).strip()
    kind = name if isinstance(name, type) else type(name)
    if kind.__module__.startswith("qiskit_ibm_runtime.fake_provider"):
        return str(getattr(name, "backend_name", kind.__name__))
    raise InputError(
        f"A device is given by name, not as a {kind.__name__}: for example 'aer', "
        "'fake_kingston', 'ibm_kingston', a Braket ARN or the path of a device's JSON file."
    )


def _squeezed(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower()).removesuffix("v2")


def _is_path(text: str) -> bool:
    if text.lower().startswith("arn:"):
        return False
    return text.lower().endswith(".json") or "/" in text or os.sep in text


def _require_file(path: Path) -> None:
    if os.path.isfile(path):
        return
    if os.path.isdir(path):
        raise InputError(f"{str(path)!r} is a folder. Name one device's JSON file in it.")
    beside = sorted(path.parent.glob("*.json")) if os.path.isdir(path.parent) else []
    hint = did_you_mean(str(path), map(str, beside)) or " Check the path."
    raise InputError(f"The device file {str(path)!r} does not exist.{hint}")


def _unknown(text: str, offline: list[str]) -> str:
    if os.path.isfile(text):
        return (
            f"{text!r} is not a device description that any provider knows. Give the JSON of a "
            "Braket device's properties, or a file saved by `wsl-hw devices`."
        )
    word = _squeezed(text).removeprefix("ibm")
    partial = [
        known
        for known in offline
        if len(word) > 1 and (_squeezed(known).endswith(word) or word.startswith(_squeezed(known)))
    ]
    hint = f" Did you mean {partial[0]!r}?" if partial else did_you_mean(text, offline)
    return (
        f"Unknown device {text!r}.{hint} `wsl-hw devices` lists the offline devices, and "
        "`wsl-hw devices --cloud` those of your accounts."
    )
