"""Prices, caps and consent: what stands between a request and a bill."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

from wsl_hw.devices.protocol import Prices
from wsl_hw.errors import InputError, did_you_mean
from wsl_hw.runs.record import JobRecord, Record

_PRICES = ("per_task", "per_shot", "per_second")
# Device time is only estimated, and a job that hits its cap loses its shots. So leave it room.
_TIME_ROOM = 3.0
_TIME_GRACE = 30.0


def read_dollars(value: Any, what: str) -> float:
    """Read an amount such as ``20`` or ``$20.50``."""
    try:
        dollars = float(str(value).strip().removeprefix("$"))
    except ValueError:
        dollars = -1.0
    if dollars < 0 or not isfinite(dollars):
        raise InputError(f"{what} is {value!r}. Give US dollars, 0 or more, as in 20 or 0.35.")
    return dollars


def read_prices(listed: Prices, given: str | Mapping[str, float] | None) -> Prices:
    """Override list prices with a mapping, or with text such as ``per_shot=0.001,per_task=0``."""
    if not given:
        return listed
    if isinstance(given, str):
        pairs = [part.partition("=")[::2] for part in given.split(",")]
    else:
        pairs = [(str(name), str(value)) for name, value in given.items()]
    changes: dict[str, Any] = {}
    for name, value in pairs:
        name = name.strip().lower().replace("-", "_")
        if name not in _PRICES:
            raise InputError(
                f"--prices has no {name!r}.{did_you_mean(name, _PRICES)} Give any of "
                f"{', '.join(_PRICES)}, as in --prices per_shot=0.001,per_task=0.3."
            )
        changes[name] = read_dollars(value, f"--prices {name}")
    return replace(listed, **changes, date="given by the user")


def price(record: Record, jobs: Sequence[JobRecord]) -> float:
    """Return the estimated price of jobs that are not yet in the record."""
    return sum(record.prices.of(job.estimate) for job in jobs)


def fits(record: Record, jobs: Sequence[JobRecord]) -> bool:
    """Whether the run stays within its cap if these jobs are added."""
    return record.max_cost is None or record.usd + price(record, jobs) <= record.max_cost + 1e-9


def over_cap(usd: float, max_cost: float, device: str, *, cloud: bool) -> InputError:
    """Return the refusal of a run that costs too much."""
    twin = "" if cloud else f" ({device} is free, but the cap is held as on its real device.)"
    return InputError(
        f"This run would cost about ${usd:,.2f}, over --max-cost ${max_cost:,.2f}, so nothing was "
        f"sent. Ask for fewer --shots, or raise the cap.{twin}"
    )


def cap_time(record: Record, jobs: Sequence[JobRecord]) -> None:
    """Give jobs time limits that keep the run within its cap even if all of them overrun.

    The jobs are in the record already.
    """
    expected = sum(job.estimate.seconds or 0.0 for job in jobs)
    for job in jobs:
        if not job.estimate.seconds:
            continue
        job.max_seconds = _TIME_ROOM * job.estimate.seconds + _TIME_GRACE
        if record.max_cost is not None and record.prices.per_second:
            spare = max(0.0, record.max_cost - record.usd) / record.prices.per_second
            job.max_seconds = min(job.max_seconds, job.estimate.seconds * (1 + spare / expected))
