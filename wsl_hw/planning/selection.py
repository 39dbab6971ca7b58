"""Chooses, among a method's loaders, the one that a noisy device is predicted to deliver best."""

from collections.abc import Sequence
from dataclasses import replace
from math import asin, exp, pi, sqrt

import numpy as np

from wsl_hw import progress
from wsl_hw.devices.calibration import calibration_of
from wsl_hw.devices.compiling import alternatives
from wsl_hw.devices.density import blocks_of
from wsl_hw.devices.embedding import admission_test
from wsl_hw.devices.layout import readout_costs
from wsl_hw.devices.prediction import predict
from wsl_hw.devices.protocol import Device
from wsl_hw.errors import InputError
from wsl_hw.loaders.amplify import amplify
from wsl_hw.loaders.goal import Goal
from wsl_hw.loaders.loader import Loader
from wsl_hw.planning.placing import compiled

_GOOD_COUPLERS = 12
_PULSES_PER_GATE = 3
_ROUTING = 2.0
_MOST_COMPILED = 8
_REFINED = 3
_REFINED_GATES = 40
_LAYOUTS = 16
# The share of the best estimate's loss by which an estimate may be off.
_DOUBT = 0.35


def goal_for(device: Device, infidelity: float | None) -> Goal:
    """Describe the good part of the chip. With no bound given, aim past where gates stop paying."""
    calibration = calibration_of(device)
    couplers = calibration.cz_errors[np.isfinite(calibration.cz_errors)]
    share = float(np.clip(2 * _GOOD_COUPLERS / max(1, couplers.size), 0.2, 0.5))
    single = (calibration.pulse_errors + calibration.rz_errors)[calibration.working]
    gate_error = _PULSES_PER_GATE * float(np.quantile(single, 0.4))
    gate_error += float(np.quantile(couplers, share)) if couplers.size else 0.0
    herald_error = float(np.quantile(calibration.readout[calibration.working, 0], share))
    if infidelity is None:
        infidelity = float(np.clip(gate_error / 2, 1e-5, 1e-2))
    return Goal(infidelity, admission_test(calibration), gate_error, herald_error)


def estimate(loader: Loader, goal: Goal, *, amplified: bool = False) -> float:
    """Guess the delivered fidelity from gate counts alone, well enough to rule loaders out."""
    index = {qubit: i for i, qubit in enumerate(loader.circuit.qubits)}
    used = {op.qubits for op in loader.circuit.data if len(op.qubits) == 2}
    pairs = frozenset((min(index[a], index[b]), max(index[a], index[b])) for a, b in used)
    gates = loader.two_qubit_gates * (1 if goal.admits is None or goal.admits(pairs) else _ROUTING)
    success = min(1.0, loader.success_probability)
    if amplified:
        gates, success = gates * pi / (2 * asin(sqrt(success))), 1.0
    false_heralds = (goal.herald_error + goal.gate_error * gates / 4) * (1 / success - 1)
    return loader.fidelity * exp(-goal.gate_error * gates) / (1 + false_heralds)


def best_on(
    device: Device, rungs: Sequence[Loader], goal: Goal, amplification: str | None = None
) -> Loader:
    """Compile and predict the promising rungs, and return the best."""
    guesses = [estimate(rung, goal, amplified=amplification is not None) for rung in rungs]
    floor = max(guesses) - min(_DOUBT * (1 - max(guesses)) + goal.gate_error, 0.1)
    order = sorted(range(len(rungs)), key=lambda i: -guesses[i])
    promising = [i for i in order if guesses[i] >= floor][:_MOST_COMPILED]
    placed: list[Loader] = []
    failure = None
    for done, i in enumerate(order):
        if placed and (i not in promising or rungs[i].fidelity < max(map(delivered, placed))):
            continue
        progress.report(f"Compiling for {device.info.name}", done, max(done + 1, len(promising)))
        try:
            rung = amplify(rungs[i], amplification) if amplification else rungs[i]
            placed.append(compiled(rung, device))
        except InputError as error:
            # A rung may need a herald, or a block, for which the device has no room.
            failure = failure or error
    if failure is not None and not placed:
        raise failure
    placed.sort(key=_merit, reverse=True)
    close = [p for p in placed[:_REFINED] if delivered(p) >= delivered(placed[0]) - goal.gate_error]
    return max((_on_best_qubits(loader, device) for loader in close), key=_merit)


def _merit(loader: Loader) -> tuple[float, int]:
    return round(delivered(loader), 9), -loader.two_qubit_gates


def _on_best_qubits(loader: Loader, device: Device) -> Loader:
    """Judge the best few layouts by density matrix, which knows how much each error hurts."""
    first = loader.placement
    if first is None or not 0 < loader.two_qubit_gates <= _REFINED_GATES:
        return loader
    widest = max(len(block.qubits) for block in blocks_of(first))
    count = _LAYOUTS // 4 ** max(0, widest - 6)
    success = loader.success_probability if loader.ancillas else None
    readout = readout_costs(calibration_of(device))
    best, score = loader, delivered(loader) - readout[list(first.final)].sum()
    for placement in (
        alternatives(loader.circuit, device, count, success=success)[1:] if count > 1 else ()
    ):
        predicted = predict(loader, placement, device)
        if (other := predicted.fidelity - readout[list(placement.final)].sum()) > score + 1e-9:
            score = other
            best = replace(
                loader,
                placement=placement,
                predicted_fidelity=predicted.fidelity,
                predicted_success=predicted.success,
            )
    return best


def delivered(loader: Loader) -> float:
    """The predicted fidelity of a placed loader."""
    return loader.predicted_fidelity or 0.0
