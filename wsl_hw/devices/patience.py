"""How long a provider is waited for."""

import math
import os

from wsl_hw.errors import InputError


def time_limit() -> float:
    """The seconds that one request may go unanswered. Every pause is a fraction of it."""
    text = os.environ.get("WSL_HW_TIMEOUT") or "60"
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= 86_400:
        raise InputError(
            f"WSL_HW_TIMEOUT is {text!r}. Set it to a number of seconds, above 0 and at most "
            "86400, or unset it."
        )
    return seconds
