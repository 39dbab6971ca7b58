"""What a record notes of the software and the device, so that a figure can be traced."""

from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from platform import python_version

from qiskit import QuantumCircuit

from wsl_hw.devices.protocol import Device

_PACKAGES = (
    "wsl-hw",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
    "amazon-braket-sdk",
    "mitiq",
    "numpy",
    "scipy",
)


def package_versions() -> dict[str, str]:
    """Read the versions without importing the packages."""
    versions = {"python": python_version()}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def calibration_figures(device: Device, circuits: Sequence[QuantumCircuit]) -> dict[str, float]:
    """Return the device's errors on the qubits in use, under keys such as ``cz 12 13``."""
    used = {
        circuit.find_bit(qubit).index
        for circuit in circuits
        for op in circuit.data
        for qubit in op.qubits
    }
    figures = {}
    for name, by_qubits in device.target.items():
        for qubits, properties in by_qubits.items():
            if qubits and used.issuperset(qubits) and properties and properties.error:
                figures[" ".join([name, *map(str, qubits)])] = float(properties.error)
    for qubit in sorted(used & device.readout_errors.keys()):
        up, down = device.readout_errors[qubit]
        figures[f"0 read as 1 {qubit}"], figures[f"1 read as 0 {qubit}"] = float(up), float(down)
    return figures
