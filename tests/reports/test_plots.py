"""Plots hold the right numbers, and users' text stays text in them and in HTML."""

import re

import matplotlib
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import wsl_hw as wsl
from wsl_hw.reports.amplitudes import amplitudes, probabilities

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def steps(axes):
    return [patch.get_data().values for patch in axes.patches]


def test_a_runs_plot(line, tmp_path):
    settings = dict.copy(matplotlib.rcParams)
    histogram, fidelities = line.plot(tmp_path / "a.PNG").axes
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    target, raw = steps(histogram)
    assert target == pytest.approx([1 / 8, 0, 7 / 8, 0]) and (raw == line.distribution.raw).all()
    state = line.fidelity.state
    assert list(fidelities.lines[0].get_xdata()) == [state.low, state.high]
    assert fidelities.get_yticklabels()[0].get_text() == "state"
    assert "simulated" in fidelities.get_xlabel() and dict.copy(matplotlib.rcParams) == settings


def test_heat_maps_have_x_across_and_y_up(plane):
    images = [image for axes in plane.plot().axes for image in axes.images]
    assert len(images) == 2
    for image in images:
        assert (image.origin, list(image.get_extent())) == ("lower", [0, 4, 0, 2])
        assert np.allclose(image.get_array(), [[0, 0, 0, 1], [0, 0, 0, 0]])


def test_a_dry_run_draws_only_what_is_computed(measure):
    result = measure(wsl.Target.from_samples([1, 2]), dry_run=True)
    [axes] = result.plot().axes
    assert "nothing is measured" in axes.get_xlabel() and "Dry run" in result._repr_html_()


@pytest.mark.parametrize("name", ["a.docx", "a", "absent/a.svg"])
def test_a_bad_path_is_an_input_error(line, tmp_path, name):
    with pytest.raises(wsl.InputError, match=name):
        line.plot(tmp_path / name)


def test_a_name_stays_text(named):
    name = r"<script>alert(1)</script> $\nonsense{$ 光"
    result = named(name)
    assert name in result.plot().get_suptitle()
    loader = wsl.plan(wsl.Target.from_samples([1, 2], name=name), method="coarse")
    for html in (result._repr_html_(), loader._repr_html_()):
        assert "<script" not in html and "&lt;script&gt;alert(1)" in html
        assert re.findall(r'src="([^,]*)', html) == ["data:image/png;base64"]


def test_reduced_states_agree_with_the_state_vector():
    generator, circuit = np.random.default_rng(3), QuantumCircuit(6)
    for qubit in range(6):
        circuit.u(*generator.uniform(0, 3, 3), qubit)
    circuit.cx([0, 4, 1], [4, 5, 3])
    target = wsl.Target.from_expression("1 + x + 2j * y", qubits="3,2")
    loader = wsl.Loader.from_circuit(circuit, target)
    accepted = Statevector(circuit).data[32:]
    cells = (accepted / np.linalg.norm(accepted)).reshape(4, 2, 2, 2)

    wanted, made = amplitudes(loader, (2, 1))
    ratio = made / (cells.mean(axis=(1, 3)) * 32**0.5)
    assert np.allclose(ratio, ratio[0, 0]) and abs(ratio[0, 0]) == pytest.approx(1)
    assert np.angle(np.vdot(wanted, made)) == pytest.approx(0, abs=1e-12)
    assert np.allclose(probabilities(loader, (2, 1))[1], (abs(cells) ** 2).sum(axis=(1, 3)))


def test_a_complex_loader_on_100_qubits():
    target = wsl.Target.from_expression("exp(2j * x)", qubits=100)
    real, imaginary = wsl.plan(target, method="cascade", infidelity=1e-4).plot().axes
    x = (np.arange(1024) + 0.5) / 1024
    for axes, wanted in ((real, np.cos(2 * x)), (imaginary, np.sin(2 * x))):
        assert np.allclose(steps(axes), wanted, atol=0.03)


@pytest.mark.parametrize(
    ("text", "qubits", "maps"),
    [("x - y", "2,2", 2), ("1 + 1j * x * y", "2,2", 4), ("x + y*z", "1,2,1", 2)],
)
def test_loaders_of_several_axes(text, qubits, maps):
    target = wsl.Target.from_expression(text, qubits=qubits)
    figure = wsl.plan(target, method="coarse", infidelity=1e-9).plot()
    images = [image.get_array() for axes in figure.axes for image in axes.images]
    assert len(images) == maps and np.allclose(images[::2], images[1::2], atol=1e-3)
