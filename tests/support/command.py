"""Runs the command in this process."""

import contextlib
import io
import json
import shlex
from dataclasses import dataclass
from unittest import mock

from wsl_hw.cli import main


class Terminal(io.StringIO):
    def isatty(self):
        return True


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def text(self):
        """Stdout with its line breaks and alignment taken out."""
        return " ".join(self.out.split())


def command(line, *more, typed=None):
    """``typed`` is what a user types at a terminal; without it, stdin is a pipe that says yes."""
    out, err = io.StringIO(), io.StringIO()
    stdin = io.StringIO("y\n") if typed is None else Terminal(typed)
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch("sys.stdin", stdin),
    ):
        code = main([*shlex.split(line), *map(str, more)])
    return Outcome(code, out.getvalue(), err.getvalue())
