"""Packs circuits into as few jobs as a device's limits allow."""

from collections.abc import Mapping, Sequence
from math import ceil

from qiskit import QuantumCircuit

from wsl_hw.devices.protocol import Device, Job
from wsl_hw.errors import InputError
from wsl_hw.runs.record import JobRecord, Record
from wsl_hw.runs.store import TAG_PREFIX


def pack(
    record: Record,
    circuits: Sequence[QuantumCircuit],
    device: Device,
    *,
    repeats: Mapping[int, int],
    unit: int,
) -> list[JobRecord]:
    """Return the record's next jobs, checked, which give circuit c ``repeats[c] * unit`` shots."""
    limits = device.limits
    if limits.max_circuits == 1:
        pending = [
            ([circuit], len(part) * unit)
            for circuit, count in repeats.items()
            for part in _split([circuit] * count, limits.max_shots // unit)
        ]
    else:
        entries = [circuit for circuit, count in repeats.items() for _ in range(count)]
        most = min(limits.max_circuits, limits.max_job_shots // unit)
        pending = [(part, unit) for part in _split(entries, most)]

    jobs: list[JobRecord] = []
    while pending:
        numbers, shots = pending.pop(0)
        job = Job([circuits[c] for c in numbers], shots, options=frozenset(record.options))
        try:
            device.check(job)
        except InputError:
            # Some limits, such as that on feed-forward, hold for a job's circuits together.
            if len(numbers) == 1:
                raise
            pending[:0] = [(half, shots) for half in _split(numbers, ceil(len(numbers) / 2))]
            continue
        tag = f"{TAG_PREFIX}{record.id}-{len(record.jobs) + len(jobs)}"
        jobs.append(JobRecord(tag=tag, circuits=numbers, shots=shots, estimate=device.usage(job)))
    return jobs


def as_job(record: Record, job: JobRecord, circuits: Sequence[QuantumCircuit]) -> Job:
    """Return what an adapter is given for a stored job."""
    chosen = [circuits[number] for number in job.circuits]
    return Job(chosen, job.shots, job.tag, job.max_seconds, frozenset(record.options))


def _split(entries: list[int], most: int) -> list[list[int]]:
    parts = ceil(len(entries) / max(1, most))
    edges = [len(entries) * part // parts for part in range(parts + 1)]
    return [entries[edges[part] : edges[part + 1]] for part in range(parts)]
