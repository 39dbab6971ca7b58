"""SciPy distributions, known only by their methods, so that scipy.stats is never imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from wsl_hw.errors import InputError
from wsl_hw.targets.expression import quote
from wsl_hw.targets.functions import function_source
from wsl_hw.targets.limits import EXACT_QUBITS, MAX_VALUES
from wsl_hw.targets.options import Domain, Qubits, parse_domain, parse_qubits
from wsl_hw.targets.samples import samples_source
from wsl_hw.targets.source import Source

_TAIL = 1e-4
_QUARTILE_RANGES = 12


def distribution_name(distribution: Any) -> str:
    """Return a name such as ``norm(0, 2)``."""
    if hasattr(distribution, "dist"):
        words = [*map(str, distribution.args), *(f"{k}={v}" for k, v in distribution.kwds.items())]
        return f"{distribution.dist.name}({', '.join(words)})"
    return str(getattr(distribution, "name", None) or type(distribution).__name__)


def distribution_source(distribution: Any, name: str, qubits: Qubits, domain: Domain) -> Source:
    """Load the square root of a density, or of the masses of a discrete distribution."""
    if isinstance(getattr(distribution, "cov", None), np.ndarray) and hasattr(distribution, "pdf"):
        return _multivariate(distribution, name, qubits, domain)
    try:
        quantile = getattr(distribution, "ppf", None) or distribution.icdf
        with np.errstate(all="ignore"):
            marks = np.array([quantile(p) for p in (_TAIL, 0.25, 0.5, 0.75, 1 - _TAIL)], float)
        start, end = map(float, distribution.support())
        if marks.shape != (5,) or not np.isfinite(marks).all():
            raise ValueError
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{quote(name)} is not one SciPy distribution with valid parameters. "
            "Give one such as scipy.stats.norm(0, 1), or pass a density to from_function."
        ) from None
    low, first, median, third, high = marks.tolist()
    (given,) = parse_domain(domain, 1) or (None,)
    if hasattr(distribution, "pmf") and distribution.pmf(median) > 0:
        if end - start < 2**10:
            low, high = start, end
        source, held = _discrete(distribution, name, qubits, given, (low, high), start)
    else:
        # Heavy tails are cut, or the bulk would fall into one cell.
        reach = _QUARTILE_RANGES * (third - first)
        a, b = given or (
            start if start >= median - reach else max(low, median - reach),
            end if end <= median + reach else min(high, median + reach),
        )
        source = _continuous(distribution, name, qubits, (a, b))
        held = float(distribution.cdf(b) - distribution.cdf(a))
    ((a, b),) = source.domain
    note = f"The domain {a:.6g}:{b:.6g} holds {held:.2%} of the probability."
    return replace(source, notes=(*source.notes, note))


def _continuous(distribution: Any, name: str, qubits: Qubits, ends: tuple[float, float]) -> Source:
    with np.errstate(all="ignore"):
        edges = np.clip(distribution.support(), *ends)
        bounded = np.isfinite(distribution.pdf(edges)).all()
    if bounded:
        return function_source(distribution.pdf, name, qubits, ends, True)
    axes = parse_qubits(qubits) or (6,)
    cells = 2 ** min(sum(axes), EXACT_QUBITS)
    masses = np.diff(distribution.cdf(np.linspace(*ends, cells + 1))).clip(0)
    density = masses * cells / (ends[1] - ends[0])
    source = samples_source(density, name, qubits=axes, domain=ends, probability=True)
    note = f"The density diverges at an end, so each of {cells:,} cells gets its probability."
    return replace(source, notes=(note, *source.notes[1:]))


def _discrete(
    distribution: Any,
    name: str,
    qubits: Qubits,
    given: tuple[float, float] | None,
    bulk: tuple[float, float],
    start: float,
) -> tuple[Source, float]:
    low, high = bulk
    needed = max(int(high - low).bit_length(), 1)
    axes = parse_qubits(qubits) or (needed,)
    cells = 2 ** sum(axes)
    width = np.ceil((high - low + 1) / cells)
    if start + width * cells > high:
        low = start
    a, b = given or (low, low + width * cells)
    if qubits is None and given:
        axes = (max(int(np.ceil(b - a) - 1).bit_length(), 1),)
        cells = 2 ** axes[0]
    if cells > MAX_VALUES or b - a > MAX_VALUES:
        raise InputError(
            f"A discrete distribution takes at most {EXACT_QUBITS} qubits and {MAX_VALUES:,} "
            "outcomes. Lower --qubits, or narrow --domain."
        )
    listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
    if listed is None:
        outcomes = low + np.arange(np.ceil(a - low), np.ceil(b - low))
    else:
        outcomes = listed - listed[0] + start
        outcomes = outcomes[(outcomes >= a) & (outcomes < b)]
    index = np.minimum((outcomes - a) * cells / (b - a), cells - 1).astype(int)
    masses = np.bincount(index, distribution.pmf(outcomes), cells)
    source = samples_source(masses, name, qubits=axes, domain=(a, b), probability=True)
    note = f"Each of the {cells:,} points gets the outcomes in a cell {(b - a) / cells:.6g} wide."
    return replace(source, notes=(note,)), float(masses.sum())


def _multivariate(distribution: Any, name: str, qubits: Qubits, domain: Domain) -> Source:
    mean = np.atleast_1d(distribution.mean)
    reach = 4 * np.sqrt(np.diag(distribution.cov))
    intervals = parse_domain(domain, len(mean)) or tuple(
        zip(mean - reach, mean + reach, strict=True)
    )
    source = function_source(
        lambda *axes: distribution.pdf(np.stack(axes, axis=-1)), name, qubits, intervals, True
    )
    notes = ["The domain spans 4 standard deviations each way."] * (domain is None)
    return replace(source, notes=(*source.notes, *notes))
