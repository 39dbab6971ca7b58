"""Figures and names as text, the same in every report."""

from __future__ import annotations

import re
import unicodedata
from math import floor, log10
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wsl_hw.analysis.estimate import Estimate

MISSING = "-"

_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    r"""Return one line in which no character can steer a terminal or reorder its neighbours.

    >>> print(printable("a\x1b[2J\nb"))
    a\x1b[2J b
    """
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in _UNPRINTABLE or _REORDERING.match(character)
        else character
        for character in re.sub(r"[\t\r\n]+", " ", str(text))
    )


def shortened(text: str, most: int) -> str:
    """Cut a name to ``most`` characters, and show that it was cut."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 3]}..."


def short_device(name: str) -> str:
    """Return the end of an ARN or a path.

    >>> short_device("arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet")
    'Garnet'
    """
    return re.split(r"[/\\]", name)[-1]


def counted(number: int, noun: str) -> str:
    """Return ``1 shot`` or ``20,000 shots``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def share(value: float | None) -> str:
    """Write a fidelity or a chance, never rounding it to 0 or to 1 unless that is what it is.

    >>> [share(value) for value in (0.5, 0.999987, 1.0, 0.0001262)]
    ['0.5000', '0.999987', '1.0000', '0.000126']
    """
    if value is None:
        return MISSING
    if 1e-12 < value < 0.01:
        return f"{value:#.3g}"
    if 1e-12 < 1 - value < 1e-4:
        return f"{value:.{1 - floor(log10(1 - value))}f}"
    return f"{value:z.4f}"


def interval(estimate: Estimate | None) -> str:
    """Write the two ends of an interval."""
    if estimate is None:
        return MISSING
    write = share if estimate.high < 0.01 else "{:z.4f}".format
    return f"{write(estimate.low)} to {write(estimate.high)}"


def value_of(estimate: Estimate | None) -> str:
    """Write a measured fidelity or chance."""
    if estimate is None:
        return MISSING
    return share(estimate.value) if estimate.high < 0.01 else f"{estimate.value:z.4f}"


def to_precision(value: float | None, width: float) -> str:
    """Write a number of any size with the digits that an interval of this ``width`` warrants.

    >>> to_precision(1234.5678, 0.5), to_precision(1.23456e-9, 1e-11)
    ('1234.57', '1.235e-09')
    """
    if value is None:
        return MISSING
    if width <= 0:
        return f"{value:z.6g}"
    decimals = 1 - floor(log10(width))
    if -3 <= decimals <= 7:
        return f"{value:z.{max(0, decimals)}f}"
    size = floor(log10(max(abs(value), width)))
    return f"{value:z.{min(15, size + decimals)}e}"


def dollars(usd: float) -> str:
    """Write a sum of money; one under a cent is not shown as nothing.

    >>> dollars(1234.5), dollars(0.00145)
    ('$1,234.50', '$0.00145')
    """
    return f"${usd:.6f}".rstrip("0") if 1e-6 <= usd < 0.01 else f"${usd:,.2f}"


def seconds(value: float) -> str:
    """Write a duration in seconds, without the unit."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
