"""Refuses a run that a local simulator cannot hold, before minutes go into planning it."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from wsl_hw.devices.protocol import Device, OfflineDevice
from wsl_hw.devices.simulation import connected_qubits, too_wide
from wsl_hw.errors import InputError
from wsl_hw.targets import Target

MAX_MIXED_WORK = 3e10
"""Two-qubit gates times 4^(entangled qubits): some minutes of work on a density matrix."""


def check_target(target: Target, infidelity: float, device: Device) -> None:
    """Refuse a target whose every loader of this accuracy entangles too many qubits.

    A state that factors across a cut has a fidelity of at most the target's largest Schmidt weight
    there. That shows which qubits must be entangled, and where no split between neighbours can be.
    """
    capacity = device.capacity if isinstance(device, OfflineDevice) else None
    if capacity is None or sum(target.resolution) <= capacity.qubits:
        return
    state, least = target.grid.ravel(), 1 - infidelity - 1e-9
    widest = joined = 0
    for qubit in range(sum(target.resolution)):
        if qubit and _largest_weight(state.reshape(-1, 2**qubit)) >= least:
            joined = 0
        halves = state.reshape(-1, 2, 2**qubit).swapaxes(0, 1).reshape(2, -1)
        joined += int(np.linalg.eigvalsh(halves @ halves.conj().T)[-1] < least)
        widest = max(widest, joined)
    if widest > capacity.qubits:
        raise too_wide(widest, capacity.qubits)


def check_circuit(circuit: QuantumCircuit, device: Device) -> None:
    """Refuse a static circuit that is too wide or, for a density matrix, too long."""
    capacity = device.capacity if isinstance(device, OfflineDevice) else None
    if capacity is None:
        return
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    gates = Counter(
        tuple(index[qubit] for qubit in op.qubits)
        for op in circuit.data
        if len(op.qubits) > 1 and op.name != "barrier"
    )
    for block in connected_qubits(gates):
        if len(block) > capacity.qubits:
            raise too_wide(len(block), capacity.qubits)
        count = sum(uses for pair, uses in gates.items() if pair[0] in block)
        most = int(MAX_MIXED_WORK / 4 ** len(block))
        if capacity.mixed and count > most:
            raise InputError(
                f"This run has {count:,} two-qubit gates on {len(block)} entangled qubits, and "
                f"{device.info.name} simulates at most {most:,} on that many. Ask for a looser "
                "--infidelity or fewer --qubits, or use a state-vector simulator (aer, braket_sv)."
            )


def _largest_weight(matrix: NDArray[Any]) -> float:
    """The largest squared singular value, by power iteration: exact at once for a near product."""
    row = matrix[np.linalg.norm(matrix, axis=1).argmax()]
    for _ in range(3):
        row = (matrix @ row.conj()).conj() @ matrix / np.linalg.norm(row)
    return float(np.linalg.norm(row))
