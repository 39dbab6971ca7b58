"""``wsl-hw show``"""

from typing import Annotated

import typer

import wsl_hw
from wsl_hw.cli.options import AsJson, Plot, RunId
from wsl_hw.cli.outcome import present
from wsl_hw.cli.outputs import output_path
from wsl_hw.cli.screen import working


@working()
def show(
    id: RunId,
    mitigation: Annotated[
        str | None, typer.Option(metavar="STEPS", help="Use less mitigation: none or readout.")
    ] = None,
    factory: Annotated[
        str | None,
        typer.Option(metavar="FIT", help="Extrapolate by linear, quadratic or richardson."),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Analyse a run's stored counts, without going online."""
    plot_path = output_path(plot, "--plot")
    result = wsl_hw.load_run(id).show(mitigation=mitigation, factory=factory)
    present(result, as_json=as_json, plot=plot_path)
