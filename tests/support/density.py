"""The true fidelity of a run's state, from Aer's own noise model and none of our code."""

from functools import cache

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix
from qiskit_ibm_runtime.fake_provider import FakePerth

DEVICE = "fake_perth"


@cache
def _backend_and_simulator():
    backend = FakePerth()
    return backend, AerSimulator.from_backend(backend, method="density_matrix")


def delivered_fidelity(loader):
    """<f|rho|f> on ``DEVICE``, given that the herald reads 1."""
    backend, simulator = _backend_and_simulator()
    qubits, circuit = loader.placement.final, loader.placement.circuit.copy()
    circuit.append(SaveDensityMatrix(len(qubits)), qubits)
    rho = np.asarray(simulator.run(circuit, shots=1).result().data()["density_matrix"])
    wanted = loader.target.grid.ravel()
    if loader.ancillas:
        herald, size = backend.properties().qubit_property(qubits[-1]), wanted.size
        false, missed = herald["prob_meas1_prep0"][0], herald["prob_meas0_prep1"][0]
        rho = false * rho[:size, :size] + (1 - missed) * rho[size:, size:]
    return float((wanted.conj() @ rho @ wanted).real / rho.trace().real)
