"""The command ``wsl-hw``: one file per verb, each of which imports heavy things only when run."""

from collections.abc import Sequence


def main(args: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit code."""
    try:
        from wsl_hw.cli.app import invoke

        return invoke(args)
    except KeyboardInterrupt:
        return 130
