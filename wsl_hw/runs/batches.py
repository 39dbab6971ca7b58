"""Sizes the batches of a run that goes on until enough loads have succeeded."""

from collections.abc import Sequence
from math import ceil, sqrt

from qiskit import QuantumCircuit

from wsl_hw.devices.protocol import Device
from wsl_hw.experiments.design import Design
from wsl_hw.runs.packing import pack
from wsl_hw.runs.record import JobRecord, Record
from wsl_hw.runs.spending import fits


def whole_batch(
    record: Record, design: Design, circuits: Sequence[QuantumCircuit], device: Device, unit: int
) -> list[JobRecord]:
    """Return jobs that run every circuit of the design, at ``unit`` shots per repeat."""
    repeats = {number: role.repeats for number, role in enumerate(design.roles)}
    return pack(record, circuits, device, repeats=repeats, unit=unit)


def unit_for(
    missing: int, rate: float, design: Design, device: Device, shots_left: int, least: int = 1
) -> int:
    """Return the shots per repeat that will likely give ``missing`` successes; 0 if none fit.

    It aims one standard deviation high, since a further batch means a further wait in the queue.
    """
    loads = (missing + sqrt(missing * max(0.0, 1 - rate))) / rate
    limits = device.limits
    unit = min(max(ceil(loads / design.loads), limits.min_shots, least), limits.max_shots)
    unit = min(unit, shots_left // design.slots)
    return unit if unit >= limits.min_shots else 0


def affordable_batch(
    record: Record, design: Design, circuits: Sequence[QuantumCircuit], device: Device, unit: int
) -> list[JobRecord]:
    """Return the largest batch of at most ``unit`` that the cost cap allows; perhaps none."""
    best: list[JobRecord] = []
    low, high = device.limits.min_shots, unit
    while low <= high:
        jobs = whole_batch(record, design, circuits, device, unit)
        if fits(record, jobs):
            best, low = jobs, unit + 1
        else:
            high = unit - 1
        unit = (low + high) // 2
    return best
