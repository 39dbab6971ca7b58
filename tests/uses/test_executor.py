"""Mitiq's own techniques, on our devices."""

import warnings
from functools import partial

import numpy as np
import pytest
from mitiq import Observable, PauliString, cdr, ddd, zne
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector

import wsl_hw as wsl
from wsl_hw.runs.run import Run, list_runs
from wsl_hw.runs.store import RunFolder

SUM = SparsePauliOp(["ZII", "IXX", "IYZ", "III"], [1, 0.5, -1, 2])


def chain():
    circuit = QuantumCircuit(3)
    circuit.ry(0.7, 0)
    circuit.cx(0, 1)
    circuit.rx(0.9, 1)
    circuit.ry(0.4, 2)
    circuit.cx(1, 2)
    circuit.ry(0.3, 0)
    return circuit


def exact(circuit):
    return float(Statevector(circuit).expectation_value(SUM).real)


def sent(executor):
    return RunFolder.named(executor.run_ids[-1]).circuits()


@pytest.mark.parametrize("device", ["aer", "braket_sv"])
def test_means_agree_with_the_statevector_and_a_seed_repeats_them(device):
    first, second = (wsl.executor(device, observable=SUM, shots=40_000, seed=1) for _ in range(2))
    values = first.evaluate(chain()) + first.evaluate(chain())
    assert values == pytest.approx([exact(chain())] * 2, abs=0.025)
    assert values[0] != values[1]
    assert second.evaluate(chain()) == values[:1]


@pytest.mark.parametrize("device", ["aer", "braket_sv"])
def test_bits_belong_to_the_qubits_that_they_name(device):
    circuit = QuantumCircuit(4, 2)
    circuit.z(range(4))
    circuit.x(3)
    executor = wsl.executor(device, shots=50)
    assert executor.evaluate(circuit, Observable(PauliString("Z", support=[3]))) == [-1]
    assert executor.run(circuit)[0].get_counts() == {"0001": 50}
    circuit.measure([3, 1], [0, 1])
    [result] = executor.run(circuit)
    assert (result.qubit_indices, result.get_counts()) == ((1, 3), {"01": 50})


@pytest.mark.parametrize("device", ["aer", "fake_kingston", "emulated_iqm", "emulated_ionq"])
def test_folds_reach_the_device_on_the_same_qubits(device):
    executor = wsl.executor(device, shots=100)
    executor.run([zne.scaling.fold_global(chain(), scale) for scale in (1, 3, 5)])
    circuits = sent(executor)
    assert [circuit.num_nonlocal_gates() for circuit in circuits] == [2, 6, 10]
    used = {frozenset(qubit for op in c.data for qubit in op.qubits) for c in circuits}
    assert len(used) == 1


def test_decoupling_pulses_and_identities_reach_the_device():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    for _ in range(6):
        circuit.t(0)
    circuit.cz(0, 1)
    padded = ddd.insert_ddd_sequences(circuit, ddd.rules.xx)
    assert padded.count_ops().keys() >= {"x", "id"}
    executor = wsl.executor("fake_kingston", shots=100)
    executor.run(padded)
    assert all(sent(executor)[0].count_ops()[g] == padded.count_ops()[g] for g in ("x", "id"))
    with pytest.warns(UserWarning, match="no idle gate"):
        wsl.executor("emulated_iqm", shots=100).run(padded)


def test_swaps_that_mitiq_cannot_see_get_a_warning():
    triangle = chain()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        wsl.executor("fake_perth", shots=100).run(triangle)
    triangle.cx(0, 2)
    with pytest.warns(UserWarning, match="SWAPs"):
        [value] = wsl.executor("fake_kingston", observable=SUM, seed=1).evaluate(triangle)
    assert value == pytest.approx(exact(triangle), abs=0.12)


@pytest.mark.parametrize("device", ["fake_perth", "emulated_rigetti"])
def test_clifford_data_regression_removes_most_of_the_error(device):
    circuit = transpile(chain(), basis_gates=["rz", "sx", "cx"], optimization_level=1)
    executor = wsl.executor(device, observable="Z2", shots=50_000, seed=1)

    def ideal(training) -> float:
        return float(Statevector(training).probabilities([2]) @ [1, -1])

    [raw] = executor.evaluate(circuit)
    learn = partial(cdr.execute_with_cdr, random_state=1, fraction_non_clifford=0.5)
    value = learn(circuit, executor, simulator=ideal)
    assert abs(value - ideal(circuit)) < abs(raw - ideal(circuit)) / 2


@pytest.mark.parametrize("vendor", ["ibm", "braket"])
def test_in_the_cloud_the_cap_holds_over_all_calls_and_processes(vendor, request):
    from support.braket_server import IQM

    server = request.getfixturevalue(vendor)
    device, cap = ("ibm_small", 6) if vendor == "ibm" else (IQM, 3)
    with pytest.raises(wsl.InputError, match="max_cost"):
        wsl.executor(device)
    start = partial(wsl.executor, device, observable="Z2", shots=1_000, max_cost=cap, name="a")
    first = start()
    values = first.evaluate(chain())
    assert values[0] == pytest.approx(Statevector(chain()).probabilities([2]) @ [1, -1], abs=0.15)
    assert cap / 2 < first.usd <= cap

    second = start()
    assert second.evaluate(chain()) == values
    assert (second.run_ids, second.usd) == (first.run_ids, first.usd)
    with pytest.raises(wsl.InputError, match="is left of max_cost"):
        second.evaluate(chain())
    assert len(server.jobs) == len(list_runs()) == 1


def test_a_call_that_was_interrupted_is_not_paid_for_twice(ibm, monkeypatch):
    def interrupted(run):
        run.resume(wait=False)
        raise KeyboardInterrupt

    executor = wsl.executor("ibm_small", shots=500, max_cost=100)
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Run, "result", interrupted)
        executor.run(chain())
    assert executor.run(chain())[0].shots == 500
    assert len(ibm.jobs) == 1
    assert wsl.load_run(executor.run_ids[0]).show().status == "done"


def test_another_name_or_another_angle_is_another_run():
    def ids(name, angle):
        circuit = QuantumCircuit(2)
        circuit.prepare_state([np.cos(angle), 0, 0, np.sin(angle)])
        executor = wsl.executor("aer", shots=10, name=name)
        executor.run(circuit)
        return executor.run_ids[-1]

    assert ids("a", 0.3) == ids("a", 0.3)
    assert len({ids("a", 0.3), ids("b", 0.3), ids("a", 0.3 + 1e-9)}) == 3


@pytest.mark.parametrize(
    ("circuit", "observable", "message"),
    [(chain(), "x", "not a sum of Paulis"), (chain(), "ZZ", "2 qubits"), (3, None, "Qiskit")],
)
def test_bad_input_is_refused(circuit, observable, message, store):
    with pytest.raises(wsl.InputError, match=message):
        wsl.executor("aer", observable=observable).run([circuit])
    assert not store.exists()
