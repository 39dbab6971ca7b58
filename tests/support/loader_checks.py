"""What a loader delivers according to Qiskit's ``Statevector``."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from wsl_hw.targets import Target


def table(values):
    """A target with these values, point for point, on as many axes as they have."""
    values = np.asarray(values)

    def look_up(*points):
        return values[tuple((p * n).astype(int) for p, n in zip(points, values.shape, strict=True))]

    return Target.from_function(look_up, qubits=[n.bit_length() - 1 for n in values.shape])


def accepted(circuit, qubits):
    """The register's amplitudes, not normalised, where any herald is 1."""
    return Statevector(circuit).data[-(2**qubits) :]


def assert_predictions_hold(loader, circuit=None):
    """Check the loader's figures against its own circuit, or against another."""
    state = accepted(loader.circuit if circuit is None else circuit, loader.target.qubits)
    success = np.vdot(state, state).real
    fidelity = abs(np.vdot(loader.target.grid.ravel(), state)) ** 2 / success
    assert loader.success_probability == pytest.approx(success, rel=1e-9)
    assert loader.fidelity == pytest.approx(fidelity, abs=1e-9)
