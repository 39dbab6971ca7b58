"""Shares the shots out. Providers want equal shots per circuit, so weights become repeats."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from wsl_hw.devices.protocol import Device
from wsl_hw.errors import InputError

MAX_SHOTS = 100_000_000
MAX_SETTINGS = 120
MAX_SETTINGS_AS_TASKS = 24
"""Where each circuit is a task of its own, each also pays a fee and waits in the queue."""

MIN_SETTINGS = 6
_MAX_SLOTS = 400
_ACCEPTED_PER_SLOT = 30
_FEE_SHARE = 0.1


@dataclass(frozen=True)
class Budget:
    """Circuits per batch, repeats included, for each calibration and for each noise scale.

    ``settings`` is how many settings the fidelity estimate may add to those that are run anyway.
    """

    calibration: int
    scales: tuple[int, ...]
    settings: int


def budget(
    device: Device, *, shots: int, success: float, calibrated: int, scales: int, given: int
) -> Budget:
    """Divide ``shots``, where ``calibrated`` qubits need calibrating and ``given`` settings run."""
    limits, prices = device.limits, device.info.prices
    least = (given + MIN_SETTINGS) * scales + (2 if calibrated else 0)
    if shots < least * limits.min_shots:
        raise InputError(
            f"{shots:,} shots are too few: this run has at least {least} circuits, and "
            f"{device.info.name} takes at least {limits.min_shots} shots for each. Ask for "
            f"--shots {least * limits.min_shots:,} or more; a useful estimate takes thousands."
        )
    wanted = min(_MAX_SLOTS, shots * success / _ACCEPTED_PER_SLOT)
    if prices.per_task and limits.max_circuits > 1:
        tasks = max(1, int(_FEE_SHARE * shots * prices.per_shot / prices.per_task))
        wanted = min(wanted, tasks * limits.max_circuits)
    fewest = max(least, ceil(shots / limits.max_shots))
    wanted = max(wanted, 2 * least, fewest)
    slots = _dividing(shots, int(wanted), fewest, shots // limits.min_shots)

    floors = [1] * (2 if calibrated else 0) + [given + MIN_SETTINGS] * scales
    # A calibration's own noise enters the fidelity as sqrt(qubits x readout error / shots).
    misreads = calibrated * (device.info.readout_error or 0.01)
    each = float(np.clip(0.4 * np.sqrt(misreads), 0.04, 0.15)) if calibrated else 0.0
    loaded = [2.0] + [1.0] * (scales - 1)
    weights = [each] * (2 if calibrated else 0) + [w * (1 - 2 * each) / sum(loaded) for w in loaded]
    shares = apportion(slots, weights, floors)
    calibration = min(shares[:-scales], default=0)
    per_scale = shares[-scales:]
    per_scale[0] += slots - sum(per_scale) - 2 * calibration

    most = MAX_SETTINGS_AS_TASKS if limits.max_circuits == 1 else MAX_SETTINGS
    room = (min(per_scale) - given) * (0.3 if given > 1 else 0.75)
    return Budget(calibration, tuple(per_scale), max(MIN_SETTINGS, min(most, int(room))))


def apportion(total: int, weights: Sequence[float], floors: Sequence[int]) -> list[int]:
    """Split ``total`` in proportion to ``weights``, giving each at least its floor.

    >>> apportion(10, [8, 1, 0], [1, 1, 1])
    [8, 1, 1]
    """
    shares, wanted = np.array(floors), np.asarray(weights, dtype=float)
    for _ in range(total - int(shares.sum())):
        shares[np.argmax(wanted / (shares + 0.5))] += 1
    return [int(share) for share in shares]


def _dividing(shots: int, wanted: int, fewest: int, most: int) -> int:
    """The number of circuits near ``wanted`` that leaves the fewest shots unused."""
    high = max(fewest, min(wanted, most))
    options = range(high, max(fewest, int(0.6 * high)) - 1, -1)
    return min(options, key=lambda slots: shots % slots)
