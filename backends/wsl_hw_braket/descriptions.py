"""Reads the JSON in which Braket describes a device (its ``deviceCapabilities``)."""

import json
from pathlib import Path
from typing import Any

from wsl_hw.errors import InputError

Description = dict[str, Any]

MAX_BYTES = 50_000_000
SAVE_AGAIN = "Save the description again: wsl-hw devices ARN --save FILE.json"


def is_description(path: Path) -> bool:
    """Whether the file bears Braket's mark. A damaged one may, and ``read`` says what is wrong."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            content = file.read(MAX_BYTES).replace(b"\0", b"")  # UTF-16 pads with zeros
    except (OSError, ValueError):
        return False
    return b"braketSchemaHeader" in content or b"braket.device_schema" in content


def read(path: Path) -> Description:
    """Accept the capabilities, a JSON string that holds them, or a whole GetDevice answer."""
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(MAX_BYTES))
        if isinstance(content, dict):
            content = content.get("deviceCapabilities", content)
        if isinstance(content, str):
            content = json.loads(content)
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"The Braket device description {path} cannot be read as JSON ({error}). It may have "
            f"been cut short. {SAVE_AGAIN}"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no Braket device description. {SAVE_AGAIN}")
    return content
