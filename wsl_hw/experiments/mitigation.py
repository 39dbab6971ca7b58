"""Reads the user's choice of mitigation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot, isfinite, sqrt
from typing import Any, get_args

from wsl_hw.errors import InputError, did_you_mean
from wsl_hw.experiments.design import Design, Factory, Folding, Mitigation

MAX_SCALE = 15
MAX_SCALES = 6
_SECOND_SCALES = (3.0, 5.0, 7.0)
_CURVATURE = 0.75


@dataclass(frozen=True)
class Recipe:
    """What to correct, and how to scale the noise and extrapolate.

    ``adapts`` if the user left the scales of a straight line to us.
    """

    mitigation: Mitigation
    scales: tuple[float, ...]
    folding: Folding
    factory: Factory
    adapts: bool = False

    def for_circuit(self, error: float, accepted: float) -> "Recipe":
        """Choose the second scale s for a summed gate ``error``, which is 0 if not known.

        A line through 1 and s magnifies shot noise by (s + 1) / (s - 1), and misses the curve of
        the decay by about 0.75 s error^2. So a short circuit is best folded further.

        >>> line = Recipe("readout,zne", (1, 3), "random", "linear", adapts=True)
        >>> line.for_circuit(0.02, 50_000).scales, line.for_circuit(0.2, 50_000).scales
        ((1.0, 7.0), (1.0, 3.0))
        """
        if not self.adapts or not error:
            return self

        def miss(scale: float) -> float:
            return hypot((scale + 1) / (scale - 1) / sqrt(accepted), _CURVATURE * scale * error**2)

        return replace(self, scales=(1.0, min(_SECOND_SCALES, key=miss)))


def recipe(
    mitigation: str | Sequence[str] | None,
    *,
    scales: str | Sequence[float] | None,
    folding: str | None,
    factory: str | None,
    noisy: bool,
    rus: bool,
) -> Recipe:
    """Check the options and fill in the defaults: all that applies, on a noisy device."""
    tuned = any(option is not None for option in (scales, folding, factory))
    if mitigation is None:
        mitigation = (
            "readout,zne" if tuned or (noisy and not rus) else "readout" if noisy else "none"
        )
    chosen = _read_mitigation(mitigation)
    if chosen != "readout,zne":
        if tuned:
            raise InputError(
                "--scales, --folding and --factory tune extrapolation, which "
                f"--mitigation {chosen} leaves out. Drop them, or use --mitigation readout,zne."
            )
        return Recipe(chosen, (1.0,), "random", "linear")
    if rus:
        raise InputError(
            "Zero-noise extrapolation cannot be used with --herald rus: folding scales gate noise "
            "only, while much of the error comes from the waits, resets and misread heralds "
            "between rounds, so the figure would mislead. Use --mitigation readout, or "
            "--herald postselect."
        )
    fit: Factory = "linear" if factory is None else _read_factory(factory)
    levels = (
        _read_scales(scales) if scales is not None else (1.0, 3.0, 5.0)[: 2 + (fit != "linear")]
    )
    _check_factory(fit, levels)
    how = _one_of(folding or "random", Folding, "--folding")
    return Recipe(chosen, levels, how, fit, adapts=scales is None and fit == "linear")


def reread(design: Design, mitigation: str | Sequence[str] | None, factory: str | None) -> Design:
    """Return a stored design with other mitigation, as far as its circuits allow."""
    chosen = design.mitigation if mitigation is None else _read_mitigation(mitigation)
    steps = get_args(Mitigation)
    if steps.index(chosen) > steps.index(design.mitigation):
        raise InputError(
            f"This run was made with --mitigation {design.mitigation}, so it lacks the circuits "
            f"that {chosen} needs. Only less mitigation can be had from its counts."
        )
    if factory is not None and chosen != "readout,zne":
        raise InputError(f"--factory tunes extrapolation, which mitigation {chosen} leaves out.")
    fit = design.factory if factory is None else _read_factory(factory)
    _check_factory(fit, design.scales)
    return design.model_copy(update={"mitigation": chosen, "factory": fit})


def _read_mitigation(value: str | Sequence[str]) -> Mitigation:
    """Accept the steps in any order and letter case, as text or as a list."""
    words = value.replace("+", ",").split(",") if isinstance(value, str) else value
    text = ",".join(sorted({str(word).strip().lower() for word in words}))
    if text == "zne":
        raise InputError(
            "Extrapolation does not remove readout errors, so it needs readout correction too. "
            "Use --mitigation readout,zne."
        )
    return _one_of(text, Mitigation, "--mitigation")


def _read_factory(value: str) -> Factory:
    """Accept ``richardson`` as well as Mitiq's ``RichardsonFactory``."""
    name = str(value).strip().lower().removesuffix("factory")
    if "exp" in name:
        raise InputError(
            f"--factory {value} is not offered: an exponential fit blows up on values near zero, "
            "and its interval cannot be trusted. Use linear, quadratic or richardson."
        )
    return _one_of(name, Factory, "--factory")


def _check_factory(factory: Factory, scales: Sequence[float]) -> None:
    """Refuse a fit that has more parameters than there are scales."""
    if factory == "quadratic" and len(scales) < 3:
        raise InputError(
            f"A quadratic fit needs three noise scales, and there are {len(scales)}. "
            "Use --factory linear, or run with --scales 1,3,5."
        )


def _read_scales(value: str | Sequence[float]) -> tuple[float, ...]:
    try:
        scales = sorted({float(s) for s in (value.split(",") if isinstance(value, str) else value)})
    except (TypeError, ValueError):
        scales = []
    sound = 2 <= len(scales) <= MAX_SCALES and all(map(isfinite, scales))
    if not sound or scales[0] != 1 or scales[-1] > MAX_SCALE:
        raise InputError(
            f"--scales {value} will not do. Give 2 to {MAX_SCALES} numbers from 1 to {MAX_SCALE}, "
            "1 among them, as in --scales 1,3,5."
        )
    return tuple(scales)


def _one_of(value: str, choices: Any, flag: str) -> Any:
    names, word = get_args(choices), str(value).strip().lower()
    if word not in names:
        raise InputError(
            f"{flag} {value} is not known.{did_you_mean(word, names)} Use {' or '.join(names)}."
        )
    return word
