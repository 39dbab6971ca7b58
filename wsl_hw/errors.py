"""Our exceptions. Each message names the offending value, the likely cause and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches


class WslError(Exception):
    """The base of every error that wsl-hw raises on purpose."""


class InputError(WslError, ValueError):
    """The request cannot be carried out as given. Nothing was spent. The command exits with 2."""


class AccuracyError(InputError):
    """A method cannot reach the accuracy asked; ``best`` is the least infidelity that it can."""

    def __init__(self, message: str, best: float = 1.0) -> None:
        super().__init__(message)
        self.best = best


class RunError(WslError):
    """A run could not be submitted, stored or finished. The command exits with 1."""


class ProviderError(RunError):
    """The provider answered no: credentials, a quota, a retired device, an invalid job."""


class UnreachableError(RunError):
    """The provider gave no usable answer, so the request may or may not have taken effect."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the nearest choice, or nothing if none is near.

    >>> did_you_mean("Normel", ["normal", "sinc"])
    " Did you mean 'normal'?"
    """
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1, cutoff=0.7)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""
