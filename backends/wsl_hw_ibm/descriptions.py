"""A device as IBM's API describes it: a configuration and its calibrated properties.

The fake backends are such pairs of JSON files inside ``qiskit_ibm_runtime``. They are read from
there without importing it, which takes seconds.
"""

import json
from dataclasses import asdict, dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wsl_hw.errors import InputError

FORMAT = "wsl-hw-ibm-device"
VERSION = 1
MAX_BYTES = 50_000_000


@dataclass(frozen=True)
class Description:
    configuration: dict[str, Any]
    properties: dict[str, Any]


def fake_names() -> list[str]:
    """The fake backends that the installed runtime ships."""
    return list(_fake_folders())


def read_fake(name: str) -> Description:
    folder = _fake_folders()[name]
    files = (folder / f"{kind}_{folder.name}.json" for kind in ("conf", "props"))
    return Description(*(json.loads(file.read_bytes()) for file in files))


def is_description(path: Path) -> bool:
    """Whether the file bears our mark. A damaged one may, and ``read`` says what is wrong."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return f'"{FORMAT}"'.encode() in file.read(MAX_BYTES)
    except (OSError, ValueError):
        return False


def read(path: Path) -> Description:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(MAX_BYTES))
        version = content["version"]
        if version == VERSION:
            return Description(dict(content["configuration"]), dict(content["properties"]))
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise damaged(str(path), error) from None
    raise InputError(
        f"The device description {str(path)!r} has format version {version!r}, and this wsl-hw "
        f"reads version {VERSION}. Upgrade wsl-hw, or save the description again."
    )


def write(description: Description, path: Path) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **asdict(description)}, default=str)
    try:
        path.write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Choose another path."
        ) from None


def damaged(name: str, error: Exception) -> InputError:
    return InputError(
        f"The description of {name!r} is damaged or incomplete ({type(error).__name__}: {error}). "
        "Save it again from the cloud device, or choose another device."
    )


@cache
def _fake_folders() -> dict[str, Path]:
    spec = find_spec("qiskit_ibm_runtime")
    if spec is None or spec.origin is None:
        return {}
    root = Path(spec.origin).parent / "fake_provider" / "backends"
    return {
        f"fake_{folder.name}": folder
        for folder in sorted(root.glob("*"))
        if (folder / f"props_{folder.name}.json").is_file()
    }
