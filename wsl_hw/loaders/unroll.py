"""Turns a user's circuit into one-qubit gates, CNOTs and CZs, or says why it is no loader."""

from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Operation
from qiskit.exceptions import QiskitError

from wsl_hw.errors import InputError

_IGNORED = ("barrier", "delay")
_BASIS = ["u", "cx", "cz"]


def is_plain(circuit: QuantumCircuit) -> bool:
    """Whether ``circuit`` holds only standard one-qubit gates, CNOTs and CZs."""
    return all(map(_is_plain, circuit.data))


def unroll(circuit: QuantumCircuit) -> tuple[QuantumCircuit, tuple[str, ...]]:
    """Return a plain circuit that makes the same state from |0...0>, and notes on what changed.

    Barriers, delays, resets of fresh qubits and final measurements are dropped. The qubits of a
    transpiled circuit are put back in their logical order.
    """
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in circuit.parameters[:5])
        raise InputError(
            f"The circuit has unbound parameters ({names}). Bind them with assign_parameters."
        )
    order = circuit.layout.final_index_layout() if circuit.layout else range(circuit.num_qubits)
    logical = {physical: i for i, physical in enumerate(order)}
    plain = QuantumCircuit(len(logical), name=circuit.name)
    used: set[int] = set()
    measured: set[int] = set()
    for operation, qubits in _leaves(circuit, range(circuit.num_qubits), plain):
        if operation.name == "measure":
            measured.update(qubits)
        elif measured.intersection(qubits):
            raise InputError(
                f"Qubit {min(measured.intersection(qubits))} is measured mid-circuit, before "
                f"{operation.name!r}. A loader is unitary: remove that measurement."
            )
        elif operation.name == "reset":
            if used.intersection(qubits):
                raise InputError(
                    f"Qubit {qubits[0]} is reset, or initialized, after it was used. A loader is "
                    "unitary: remove the reset, or use StatePreparation in place of initialize."
                )
        elif not all(qubit in logical for qubit in qubits):
            raise InputError(
                "The circuit was routed through qubits outside its layout. Pass it as it was "
                "before transpiling."
            )
        else:
            used.update(qubits)
            plain.append(operation, [logical[qubit] for qubit in qubits], copy=False)
    if any(len(op.qubits) > 1 and op.name not in (*_BASIS, *_IGNORED) for op in circuit.data):
        plain = transpile(plain, basis_gates=_BASIS, optimization_level=1)
    notes = ("The circuit's final measurements were dropped.",) if measured else ()
    return plain, notes


def _leaves(
    circuit: QuantumCircuit, wires: Sequence[int], phase_holder: QuantumCircuit
) -> Iterator[tuple[Operation, list[int]]]:
    """Yield plain gates, measurements and resets; add global phases to ``phase_holder``."""
    phase_holder.global_phase += circuit.global_phase
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    for instruction in circuit.data:
        operation, qubits = instruction.operation, [wire_of[q] for q in instruction.qubits]
        if _is_plain(instruction) or operation.name in ("measure", "reset"):
            yield operation, qubits
        elif isinstance(operation, ControlFlowOp):
            raise InputError(
                f"The circuit has control flow ({operation.name!r}). A loader is unitary: leave "
                "the herald unmeasured on the last qubit, and ask for herald='rus' to repeat it."
            )
        elif operation.name not in _IGNORED:
            yield from _leaves(_definition(operation), qubits, phase_holder)


def _definition(operation: Operation) -> QuantumCircuit:
    try:
        definition = getattr(operation, "definition", None)
        if definition is not None:
            return definition
        alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
        alone.append(operation, alone.qubits, alone.clbits)
        unrolled = transpile(
            alone, basis_gates=_BASIS, optimization_level=0, qubits_initially_zero=False
        )
        if is_plain(unrolled):
            return unrolled
        reason = "it has no definition"
    except (QiskitError, ValueError) as error:
        reason = str(error).strip("'\". ").split(". ")[0]
    raise InputError(
        f"Qiskit cannot turn {operation.name!r} into gates ({reason}). Replace it with standard "
        "gates, or plan the target with one of our methods."
    )


def _is_plain(instruction: CircuitInstruction) -> bool:
    return instruction.is_standard_gate() and (
        len(instruction.qubits) == 1 or instruction.name in ("cx", "cz")
    )
