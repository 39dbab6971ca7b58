"""The options of a target, taken as typed on a command line or as Python values."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from wsl_hw.errors import InputError, did_you_mean
from wsl_hw.targets.expression import parse_expression, quote
from wsl_hw.targets.limits import MAX_AXES, MAX_QUBITS

Qubits = int | str | Sequence[int] | None
Domain = str | Sequence[Any] | None
Intervals = tuple[tuple[float, float], ...]


class TargetOption(NamedTuple):
    """One keyword of ``resolve_target``. Its type on a command line is ``str`` or ``bool``."""

    name: str
    type: type
    help: str


TARGET_OPTIONS = (
    TargetOption("qubits", str, "Qubits of the register, or of each axis: 6, or 5,5."),
    TargetOption("domain", str, "The interval of each axis: -3:3, or 0:1,0:2*pi."),
    TargetOption("probability", bool, "The values are a density: load its square root."),
    TargetOption("column", str, "The column of values, by name or by number from 1."),
    TargetOption("x", str, "The column of coordinates or dates; for two axes, A,B."),
    TargetOption("pad", bool, "Keep a list point for point, and fill the rest with zeros."),
    TargetOption("where", str, "Keep the rows that meet a condition: 'SEX=0 and AGE<999'."),
    TargetOption("observations", bool, "The values are raw observations: load their histogram."),
    TargetOption("grid", bool, "The table is a 2-D grid, with x down and y across."),
    TargetOption("imaginary", str, "The column of imaginary parts."),
    TargetOption("missing", str, "What to do with missing values: drop, zero or interpolate."),
    TargetOption("repeated", str, "What to do with repeated coordinates: sum or mean."),
    TargetOption("sheet", str, "The sheet of a workbook, by name or by number from 1."),
    TargetOption("decimal", str, "The decimal mark, where a file leaves doubt: point or comma."),
    TargetOption("date_order", str, "The order in dates like 01/02/03: dmy, mdy or ymd."),
    TargetOption("encoding", str, "The encoding of a text file that declares none: cp1251."),
)


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that are set, and refuse unknown ones."""
    types = {option.name: option.type for option in TARGET_OPTIONS}
    given = {}
    for name, value in options.items():
        if name not in types:
            raise InputError(
                f"A target has no option {name!r}.{did_you_mean(name, types)} "
                f"The options are {', '.join(types)}."
            )
        if types[name] is bool:
            value = parse_switch(value, f"--{name}") or None
        if value is not None and not (isinstance(value, list | tuple) and not value):
            given[name] = value
    return given


def parse_count(text: object, what: str) -> int:
    """Read a whole number that is not negative; ``what`` names it in the message.

    >>> [parse_count(text, "shots") for text in ("2e4", "20_000", "20,000", "20k", 2e4)]
    [20000, 20000, 20000, 20000, 20000]
    """
    plain = quote(text) if type(text) is int else str(text).strip().lower()
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", plain) and isinstance(text, str):
        raise InputError(f"{what} is {text!r}, which reads two ways. Write it with no point.")
    if re.fullmatch(r"\d{1,3}([,'\s]\d{3})+|\d+(_\d+)+", plain):
        plain = re.sub(r"\D", "", plain)
    plain = re.sub(r"^10(\^|\*\*)", "1e", re.sub("k$", "e3", plain))
    if re.fullmatch(r"\+?\d{1,30}(\.\d{0,30})?(e\+?\d{1,2})?", plain):
        number = Decimal(plain)
        if number == number.to_integral_value():
            return int(number)
    raise InputError(f"{what} must be a whole number, zero or more, in digits, not {quote(text)}.")


def parse_qubits(qubits: Qubits) -> tuple[int, ...] | None:
    """Return the qubits of each axis.

    >>> parse_qubits("5,4"), parse_qubits(6)
    ((5, 4), (6,))
    """
    if qubits is None:
        return None
    parts: Any = qubits
    if isinstance(qubits, str):
        parts = re.split(r"\s*[,;x+]\s*|\s+", qubits.strip("()[] "))
    elif not np.iterable(qubits):
        parts = [qubits]
    axes = tuple(parse_count(part, "--qubits") for part in parts)
    if not axes or min(axes) < 1:
        raise InputError(f"--qubits is {quote(qubits)}, but each axis needs at least 1 qubit.")
    if sum(axes) > MAX_QUBITS or len(axes) > MAX_AXES:
        raise InputError(
            f"--qubits is {quote(qubits)}; the limit is {MAX_QUBITS} qubits in all, on at most "
            f"{MAX_AXES} axes. It counts qubits, not points: 10 qubits hold 1,024 points."
        )
    return axes


def parse_domain(domain: Domain, axes: int | None = None) -> Intervals | None:
    """Return the interval of each axis. A single interval serves all ``axes``.

    >>> parse_domain("-3:3", 2)
    ((-3.0, 3.0), (-3.0, 3.0))
    """
    if domain is None:
        return None
    wrong = f"--domain is {quote(domain)}. Write START:END for each axis: -3:3, or 0:1,0:2*pi."
    if isinstance(domain, str) and re.fullmatch(r"[(\[][^():]*,[^():]*\)", domain):
        domain = domain[1:-1]
    parts: Any = domain.strip("[] ").split(",") if isinstance(domain, str) else domain
    try:
        pairs = [p.split(":") if isinstance(p, str) and ":" in p else p for p in parts]
        if all(isinstance(p, str | Real) for p in pairs):
            pairs = [pairs]
        intervals = tuple((_bound(a), _bound(b)) for a, b in pairs)
    except InputError as error:
        raise InputError(f"{wrong} {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(wrong) from None
    if not all(a < b and math.isfinite(b - a) for a, b in intervals):
        raise InputError(f"{wrong} Both must be finite, and START below END.")
    if axes is not None and len(intervals) not in (1, axes):
        raise InputError(
            f"--domain gives {len(intervals)} intervals, but the target has {axes} axis or axes. "
            "Give one interval, or one for each axis."
        )
    return intervals * axes if axes and len(intervals) == 1 else intervals


def parse_choice(value: str | None, choices: Sequence[str], flag: str) -> str | None:
    """Return one of ``choices``, in whatever letter case it was typed."""
    word = None if value is None else str(value).strip().lower()
    if word is None or word in choices:
        return word
    raise InputError(
        f"{flag} is {quote(value)}.{did_you_mean(word, choices)} Choose from {', '.join(choices)}."
    )


def parse_switch(value: object, flag: str) -> bool:
    """Return a yes or no. The text "false" must not count as true."""
    yes, no = ("true", "yes", "1"), ("false", "no", "0")
    return value is not None and parse_choice(str(value), yes + no, flag) in yes


def _bound(value: Any) -> float:
    return float(parse_expression(value)().item() if isinstance(value, str) else value)
