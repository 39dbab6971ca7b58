"""Checks a file that is to be written, before any long work or spending."""

import os
from collections.abc import Sequence
from pathlib import Path

from wsl_hw.errors import InputError

_ENDINGS = {
    "--plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"),
    "--qasm": (".qasm", ".qasm3"),
    "--qpy": (".qpy",),
    "--save": (".json",),
}
# A circuit's format is set by its flag, so any name will do but that of a likely input.
_ANY_NAME = ("--qasm", "--qpy")
_INPUTS = (".csv", ".tsv", ".xlsx", ".npy", ".json", ".toml", ".py")


def output_path(text: str | None, flag: str, endings: Sequence[str] = ()) -> Path | None:
    """Return the path given to ``flag``, if its ending suits and it can be written."""
    if text is None:
        return None
    path, endings = Path(os.path.expanduser(text)), endings or _ENDINGS[flag]
    if os.path.isdir(path):
        problem = f"is a folder. Name a file in it, such as out{endings[0]}"
    elif flag in _ANY_NAME and path.suffix.lower() in _INPUTS:
        problem = f"looks like an input, and would be overwritten. End the name with {endings[0]}"
    elif flag not in _ANY_NAME and path.suffix.lower() not in endings:
        problem = f"has no known ending. End the name with {' or '.join(endings[:3])}"
    elif not os.path.isdir(path.parent):
        problem = f"is in a folder that does not exist. Make {str(path.parent)!r} first"
    elif reason := _refusal(path):
        problem = f"cannot be written ({reason}). Choose another place"
    else:
        return path
    raise InputError(f"{flag} {text!r} {problem}.")


def _refusal(path: Path) -> str | None:
    """Try it, since permissions alone do not tell; an existing file is left as it is."""
    existed = os.path.lexists(path)
    try:
        path.open("ab").close()
        if not existed:
            path.unlink()
    except (OSError, ValueError) as error:
        return getattr(error, "strerror", None) or str(error)
    return None
