"""IBM's published rules for dynamic circuits, which neither Qiskit nor the runtime checks."""

from collections.abc import Iterator
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr

from wsl_hw.devices.protocol import Job
from wsl_hw.errors import InputError

MAX_OPERAND_BITS = 32
MAX_BROADCASTS = 2400
"""For a whole job, if each has one bit. Of 60 bits each, a job may have about 300."""

_COST_PER_FURTHER_BIT = (MAX_BROADCASTS / 300 - 1) / 59
_ARITHMETIC = {"ADD", "SUB", "MUL", "DIV", "NEGATE"}


def check_dynamic(job: Job, name: str) -> None:
    """Raise ``InputError`` if the IBM device ``name`` would refuse the job's control flow."""
    distinct = {id(circuit): circuit for circuit in job.circuits}
    costs = {key: _check_circuit(circuit, name) for key, circuit in distinct.items()}
    total = sum(costs[id(circuit)] for circuit in job.circuits)
    if total > MAX_BROADCASTS:
        raise InputError(
            f"The conditions of these {len(job.circuits)} circuits need the equal of {total:.0f} "
            f"one-bit broadcasts, and {name} has room for {MAX_BROADCASTS} in a job. Use fewer "
            "--rounds or --copies, or fewer circuits in a job."
        )


def _check_circuit(circuit: QuantumCircuit, name: str) -> float:
    """Return the circuit's share of the broadcasts.

    A condition that reads a bit measured since that bit was last sent is taken to send all of its
    bits. IBM gives the limit at two widths, and the cost between them is taken to be linear.
    """
    cost = 0.0
    sent: set[Clbit] = set()
    for step in circuit.data:
        if step.name.startswith("measure"):
            sent.difference_update(step.clbits)
        elif step.name == "if_else":
            branching = step.operation
            for block in branching.blocks:
                _check_branch(block, name)
            bits = set(_bits(branching.condition, name))
            if not bits <= sent:
                cost += 1 + _COST_PER_FURTHER_BIT * (len(bits) - 1)
                sent |= bits
        elif step.name == "store":
            sent.difference_update(_bits(step.operation.lvalue, name))
            sent.update(_bits(step.operation.rvalue, name))
            cost += 1
        elif step.is_control_flow():
            raise _refusal(name, repr(step.name), "Unroll it into a row of `if`s.")
    return cost


def _check_branch(block: QuantumCircuit, name: str) -> None:
    for inner in block.count_ops():
        if inner.startswith(("measure", "reset")):
            raise _refusal(name, f"{inner!r} inside an `if`", "Move it out of the branch.")
    if block.has_control_flow_op():
        raise _refusal(name, "control flow nested in an `if`", "Join the conditions into one.")


def _bits(node: Any, name: str) -> Iterator[Clbit]:
    """Yield the bits that a condition reads, and refuse what it may not do."""
    if isinstance(node, tuple):
        node = expr.lift(node[0])
    if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
        register = getattr(node.target, "var", None)
        if isinstance(register, ClassicalRegister):
            node = expr.lift(register[node.index.value])
    if getattr(node.type, "width", 1) > MAX_OPERAND_BITS:
        raise _refusal(
            name,
            f"a condition on {node.type.width} bits at once (the limit is {MAX_OPERAND_BITS})",
            "Test single bits, or a smaller register.",
        )
    if isinstance(node, expr.Unary | expr.Binary) and node.op.name in _ARITHMETIC:
        raise _refusal(name, "arithmetic on measured bits", "Use logic operators and comparisons.")
    if isinstance(node, expr.Var) and not node.standalone:
        yield from [node.var] if isinstance(node.var, Clbit) else node.var
    for part in ("operand", "left", "right", "target", "index"):
        if hasattr(node, part):
            yield from _bits(getattr(node, part), name)


def _refusal(name: str, what: str, remedy: str) -> InputError:
    return InputError(f"{name} cannot run {what}: IBM allows only a flat `if` on gates. {remedy}")
