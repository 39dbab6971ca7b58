"""The two ways to start a run."""

import warnings
from typing import Any

from wsl_hw.errors import InputError
from wsl_hw.loaders.loader import Loader
from wsl_hw.runs.draft import Confirm, Draft
from wsl_hw.runs.request import DeviceLike, Options, draft_run
from wsl_hw.runs.result import Result
from wsl_hw.runs.run import Run
from wsl_hw.targets import Target


def run(
    loader: Loader | Target,
    device: DeviceLike,
    *,
    dry_run: bool = False,
    no_wait: bool = False,
    plot: Any = None,
    confirm: Confirm = False,
    **options: Any,
) -> Result:
    """Run a loader on a device, wait for the counts, and analyse them.

    Args:
        loader: From ``plan`` or ``Loader.from_circuit``. A target is planned with the defaults.
        device: A name, a Braket ARN, or the path of a device description.
        dry_run: Only price the run: nothing is stored or sent.
        no_wait: Return once the jobs are submitted.
        plot: A file to save the figure in.
        confirm: A cloud run needs ``max_cost`` or this: True, or a function that is shown the dry
            run and returns True.

    Keyword Args:
        shots: The total, calibrations included; 20,000 if left out. With ``accepted``, the cap.
        seed: Makes the sampling repeatable. It does not change the loader.
        mitigation: ``"none"``, ``"readout"`` or ``"readout,zne"``, the default on a noisy device.
        scales: The noise scales to extrapolate from. Left out, 1 and the best of 3, 5 and 7.
        folding: ``"random"`` or ``"global"``.
        factory: ``"linear"``, ``"quadratic"`` or ``"richardson"``.
        herald: With ``rounds``, overrides what the loader was planned with.
        accepted: Go on, in batches, until this many loads have succeeded.
        copies: How many loaders to run side by side on the chip, or ``"auto"``.
        then: A circuit, or a QPY or OpenQASM file, to run after a successful load.
        observables: ``SparsePauliOp``s, and functions or expressions of x; as a list or by name.
        max_cost: US dollars. A run that is estimated to cost more is refused.
        prices: Overrides any of ``per_task``, ``per_shot`` and ``per_second``.
        decoupling: Switches on IBM's dynamical decoupling; ``twirling`` likewise.
    """
    draft = draft_run(loader, device, Options.read(options), dry_run=dry_run)
    if dry_run:
        result = draft.preview()
    else:
        stored = _store(draft, confirm)
        if no_wait:
            stored.resume(wait=False)
        result = stored.show() if no_wait else stored.result()
    if plot is not None:
        result.plot(plot)
    return result


def submit(
    loader: Loader | Target, device: DeviceLike, *, confirm: Confirm = False, **options: Any
) -> Run:
    """Store a run and send its jobs, without waiting. It takes the options of ``run``.

    An offline device has no queue, so there the run has ended when this returns.
    """
    if options.pop("dry_run", False):
        raise InputError("submit() always sends. To see the price first: run(..., dry_run=True).")
    stored = _store(draft_run(loader, device, Options.read(options)), confirm)
    stored.resume(wait=False)
    return stored


def _store(draft: Draft, confirm: Confirm) -> Run:
    """Warn before anything is paid for. A caller who makes warnings errors then pays nothing."""
    for warning in draft.preview().warnings if draft.device.info.cloud else ():
        warnings.warn(warning, stacklevel=3)
    return draft.store(confirm=confirm)
