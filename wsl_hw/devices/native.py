"""Checks finished circuits against a device. Adapters build on these."""

from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import InstructionProperties
from qiskit.transpiler import Target as TranspilerTarget

from wsl_hw.devices.protocol import Job, Limits
from wsl_hw.errors import InputError

DEAD = 0.25
"""A gate with at least this error is out of service: vendors mark those with 0.5 or 1."""


def check_native(circuit: QuantumCircuit, target: TranspilerTarget, name: str) -> None:
    """Raise ``InputError`` unless the device ``name`` offers every operation on its qubits."""
    if target.num_qubits and circuit.num_qubits > target.num_qubits:
        raise InputError(
            f"The circuit has {circuit.num_qubits} qubits, and {name} has {target.num_qubits}. "
            "Use fewer --qubits or a larger device."
        )
    if circuit.num_parameters:
        raise InputError(
            f"The circuit's parameter {circuit.parameters[0].name!r} has no value. "
            "Bind it with assign_parameters."
        )
    used = dict.fromkeys(
        (op.name, qubits, op.is_control_flow())
        for op, qubits in _operations(circuit, range(circuit.num_qubits))
    )
    for gate, qubits, branches in used:
        if gate not in target:
            offered = ", ".join(sorted(target.operation_names))
            raise InputError(
                f"{name} has no operation {gate!r}; it offers {offered}. "
                "Compile the circuit for this device, or choose another."
            )
        if branches:
            continue
        if not target.instruction_supported(gate, qubits):
            raise InputError(
                f"{name} has no {gate!r} on qubits {list(qubits)}. "
                "Compile the circuit for this device."
            )
        properties = properties_of(target, gate, qubits)
        if len(qubits) == 2 and properties is not None and (properties.error or 0.0) >= DEAD:
            raise InputError(
                f"The coupler between qubits {qubits[0]} and {qubits[1]} of {name} is out of "
                f"service (error {properties.error:.2g}). Plan again for today's calibration."
            )


def check_limits(job: Job, limits: Limits, name: str) -> None:
    """Raise ``InputError`` unless the job's circuits and shots are within the device's limits."""
    count = len(job.circuits)
    if count == 0:
        raise InputError(f"A job for {name} needs at least one circuit.")
    if not limits.min_shots <= job.shots <= limits.max_shots:
        remedy = "more" if job.shots < limits.min_shots else "fewer"
        raise InputError(
            f"{name} takes {limits.min_shots:,} to {limits.max_shots:,} shots a circuit, "
            f"not {job.shots:,}. Ask for {remedy} --shots."
        )
    if count > limits.max_circuits:
        raise InputError(
            f"{name} takes at most {limits.max_circuits:,} circuits a job, not {count:,}. "
            "Split the job."
        )
    if count * job.shots > limits.max_job_shots:
        raise InputError(
            f"{name} takes at most {limits.max_job_shots:,} shots a job, not "
            f"{count * job.shots:,}. Split the job."
        )


def properties_of(
    target: TranspilerTarget, gate: str, qubits: tuple[int, ...]
) -> InstructionProperties | None:
    """Return the figures of a gate on these qubits, or those that it has on all qubits."""
    if gate not in target:
        return None
    table = target[gate]
    return table.get(qubits) or table.get(None)


def _operations(
    circuit: QuantumCircuit, physical: Sequence[int]
) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    index = dict(zip(circuit.qubits, physical, strict=True))
    for op in circuit.data:
        if op.name == "barrier":
            continue
        qubits = tuple(index[qubit] for qubit in op.qubits)
        yield op, qubits
        if op.is_control_flow():
            for block in op.operation.blocks:
                yield from _operations(block, qubits)
