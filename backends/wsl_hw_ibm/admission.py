"""Whether IBM would take a job, and how much device time it would bill. Nothing is sent."""

import math
from collections import Counter
from dataclasses import replace

from qiskit import QuantumCircuit

from wsl_hw.devices import native
from wsl_hw.devices.dynamic import operations, seconds
from wsl_hw.devices.protocol import Job, Usage
from wsl_hw.devices.simulation import is_dynamic
from wsl_hw.errors import InputError, did_you_mean
from wsl_hw_ibm.chip import Chip

OPTIONS = frozenset({"decoupling", "twirling"})
OVERHEAD_SECONDS = 2.0


def distinct(job: Job) -> list[QuantumCircuit]:
    """Each circuit object once, in order of first appearance."""
    return list({id(circuit): circuit for circuit in job.circuits}.values())


def check(job: Job, chip: Chip) -> None:
    check_options(job, OPTIONS, chip.name)
    native.check_limits(replace(job, shots=_shots_run(job)), chip.limits, chip.name)
    circuits = distinct(job)
    dynamic = any(is_dynamic(circuit) for circuit in circuits)
    if dynamic and not chip.feed_forward:
        raise InputError(
            f"{chip.name} cannot measure, reset or branch in the middle of a circuit. Use "
            "--herald postselect (with --accepted N to repeat from the host), or a device that "
            "`wsl-hw devices` lists with mid-circuit support."
        )
    if dynamic and job.options:
        raise InputError(
            f"IBM cannot apply {' or '.join(sorted(job.options))} to a circuit that measures, "
            "resets or branches midway. Leave it out, or use --herald postselect."
        )
    for circuit in circuits:
        native.check_native(circuit, chip.target, chip.name)
    if dynamic:
        from wsl_hw_ibm.rules import check_dynamic

        check_dynamic(job, chip.name)


def check_options(job: Job, offered: frozenset[str], name: str) -> None:
    for option in sorted(job.options - offered):
        raise InputError(
            f"{name} has no option {option!r}.{did_you_mean(option, offered)} "
            f"It offers {' and '.join(sorted(offered)) or 'none'}."
        )


def usage(job: Job, chip: Chip) -> Usage:
    """IBM's rule of thumb: 2 s + executions x (repetition delay + circuit length)."""
    repeats = Counter(id(circuit) for circuit in job.circuits)
    one_pass = sum(
        repeats[id(circuit)] * (chip.rep_delay + seconds(operations(circuit), chip.target))
        for circuit in distinct(job)
    )
    shots = _shots_run(job)
    return Usage(1, shots * len(job.circuits), OVERHEAD_SECONDS + shots * one_pass)


def twirls(shots: int) -> tuple[int, int]:
    """Split shots into at most 32 random twirls of about 64 or more, rounding up a little.

    >>> twirls(10), twirls(1000), twirls(20_000)
    ((1, 10), (16, 63), (32, 625))
    """
    count = min(32, max(1, math.ceil(shots / 64)))
    return count, math.ceil(shots / count)


def _shots_run(job: Job) -> int:
    return math.prod(twirls(job.shots)) if "twirling" in job.options else job.shots
