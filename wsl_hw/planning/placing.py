"""Compiles a loader for a device, and says what to expect of it there."""

from dataclasses import replace
from pathlib import Path

from wsl_hw.devices.calibration import calibration_of
from wsl_hw.devices.compiling import CALIBRATION_KEY, compile_circuit
from wsl_hw.devices.lookup import get_device
from wsl_hw.devices.prediction import predict
from wsl_hw.devices.protocol import Device
from wsl_hw.loaders.loader import Loader
from wsl_hw.planning.options import check_herald

_GOOD = 0.9
_POOR = 0.75
_NO_GAIN = 0.005


def place(loader: Loader, device: str | Path | Device) -> Loader:
    """Return the loader with its placement and predictions for ``device``.

    One that is already placed there, under the same calibration, comes back as it is.
    """
    device = get_device(device)
    check_herald(loader.herald, device)
    old = loader.placement
    if old is not None:
        mark = old.device, old.circuit.metadata.get(CALIBRATION_KEY)
        if mark == (device.info.name, calibration_of(device).fingerprint):
            return loader
        kept = tuple(note for note in loader.notes if not note.startswith(f"On {old.device}, "))
        loader = replace(loader, notes=kept)
    return with_verdict(compiled(loader, device), device)


def compiled(loader: Loader, device: Device) -> Loader:
    """Fill in the placement and, where the device has error figures, the predictions."""
    success = loader.success_probability if loader.ancillas else None
    placement = compile_circuit(loader.circuit, device, success=success)
    prediction = None if lacks_figures(device) else predict(loader, placement, device)
    return replace(
        loader,
        placement=placement,
        predicted_fidelity=prediction.fidelity if prediction else None,
        predicted_success=prediction.success if prediction else None,
    )


def lacks_figures(device: Device) -> bool:
    """Whether the device is noisy but does not say how noisy its gates are."""
    noisy = device.info.noisy or not device.info.simulated
    return noisy and not calibration_of(device).has_gate_errors


def with_note(loader: Loader, device: Device, note: str) -> Loader:
    """Add a note that holds on this device alone, and so goes when the loader moves."""
    return replace(loader, notes=(*loader.notes, f"On {device.info.name}, {note}"))


def with_verdict(loader: Loader, device: Device) -> Loader:
    """Say so if there is no prediction, or if it promises little."""
    predicted, uniform = loader.predicted_fidelity, loader.target.uniform_fidelity
    if predicted is None:
        note = "no gate errors are reported, so the fidelity is neither predicted nor tuned for."
    elif not calibration_of(device).has_gate_errors:
        return loader
    elif predicted < uniform + (_NO_GAIN if predicted < _GOOD else 0.0) and (
        loader.two_qubit_gates or predicted < _GOOD
    ):
        note = (
            f"the predicted fidelity of {predicted:.3f} is no better than Hadamards alone "
            f"({uniform:.3f})."
        )
    elif predicted < _POOR or predicted < min(_GOOD, (1 + uniform) / 2):
        note = (
            f"little can be had this way: the predicted fidelity is {predicted:.3f}, and Hadamards "
            f"alone score {uniform:.3f}."
        )
    else:
        return loader
    return with_note(loader, device, note)
