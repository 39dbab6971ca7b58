"""The flags that several verbs share. Values stay text: the library reads them and explains."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from wsl_hw.targets import NAMED, TARGET_OPTIONS

Function = TypeVar("Function", bound=Callable[..., None])


class Flag(NamedTuple):
    """The keyword ``name`` of the library, as ``--name VALUE``; a switch if ``value`` is empty."""

    name: str
    value: str
    help: str
    group: str | None = None

    @property
    def annotation(self) -> Any:
        """What Typer reads."""
        option = typer.Option(
            f"--{self.name.replace('_', '-')}",
            metavar=self.value or None,
            help=self.help,
            rich_help_panel=self.group,
        )
        if self.name == "where":  # A second condition must not replace the first.
            return Annotated[list[str] | None, option]
        return Annotated[(str | None if self.value else bool), option]


def _group(heading: str, *flags: tuple[str, str, str]) -> tuple[Flag, ...]:
    return tuple(Flag(*flag, heading) for flag in flags)


_VALUES = {"qubits": "N", "domain": "A:B", "where": "CONDITION"}
_VALUES |= dict.fromkeys(("column", "x", "imaginary", "sheet", "encoding"), "NAME")

TARGET_FLAGS = tuple(
    Flag(
        option.name,
        "" if option.type is bool else _VALUES.get(option.name, "HOW"),
        option.help,
        "Target" if option.name in ("qubits", "domain", "probability", "pad") else "Reading a file",
    )
    for option in TARGET_OPTIONS
)

LOADER_FLAGS = _group(
    "Loader",
    ("method", "NAME", "wsl (the default), paper, cascade, grown, coarse, exact or auto."),
    ("infidelity", "E", "A bound on the noiseless 1-F. Default: 1e-2, or the device's best."),
    ("eps0", "E", "paper: the factor on f in the controlled phase."),
    ("eps1", "E", "paper: the accuracy of the series; one, or one per axis."),
    ("terms", "M", "paper: keep the M largest Walsh terms."),
    ("amplify", "HOW", "Amplitude amplification: paper or exact."),
    ("herald", "HOW", "postselect (the default), or rus to repeat until success."),
    ("rounds", "K", "The most attempts of --herald rus."),
)

RUN_FLAGS = (
    *_group(
        "Run",
        ("shots", "S", "Shots in all, calibrations included. Default: 20000."),
        ("seed", "N", "Makes the sampling repeatable."),
        ("accepted", "N", "Go on in batches until N loads have succeeded."),
        ("copies", "C", "Loaders side by side on the chip: a number, or auto."),
        ("then", "FILE", "A circuit (QPY or OpenQASM) to run after the load."),
    ),
    *_group(
        "Mitigation",
        ("mitigation", "STEPS", "none, readout, or readout,zne (the default with noise)."),
        ("scales", "LIST", "The noise scales to extrapolate from. Default: 1 and one of 3, 5, 7."),
        ("folding", "HOW", "How noise is scaled: random or global."),
        ("factory", "FIT", "linear, quadratic or richardson."),
        ("decoupling", "", "IBM's dynamical decoupling (cloud only)."),
        ("twirling", "", "IBM's twirling (cloud only)."),
    ),
    *_group(
        "Spending",
        ("max_cost", "USD", "Refuse a run that would cost more; ask nothing below it."),
        ("prices", "LIST", "Override prices: per_task=0.3,per_shot=0.001,per_second=1.6."),
    ),
)

TargetText = Annotated[
    str,
    typer.Argument(
        metavar="TARGET",
        help="An expression in x (and y, z), a list such as [1,0,7,0], a file of values, or one "
        f"of {', '.join(NAMED)}.",
    ),
]
RunId = Annotated[str, typer.Argument(metavar="ID", help="A run's id, its start, or latest.")]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON value in place of the report.")
]
Plot = Annotated[
    str | None, typer.Option("--plot", metavar="FILE", help="Save a figure: .png, .svg or .pdf.")
]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Return once the jobs are submitted.")]
Yes = Annotated[
    bool,
    typer.Option("--yes", "-y", help="Agree to the cost unasked.", rich_help_panel="Spending"),
]


def with_flags(*flags: Flag) -> Callable[[Function], Function]:
    """Offer ``flags`` on the command line, and pass them to a verb's ``**keywords``."""

    def decorate(verb: Function) -> Function:
        signature, keyword = inspect.signature(verb), inspect.Parameter.KEYWORD_ONLY
        own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                flag.name,
                keyword,
                default=None if flag.value else False,
                annotation=flag.annotation,
            )
            for flag in flags
        ]
        ordered = [*(p for p in own if p.kind != keyword), *added]
        ordered += [p for p in own if p.kind == keyword]
        verb.__signature__ = signature.replace(parameters=ordered)  # type: ignore[attr-defined]
        verb.__annotations__ = {p.name: p.annotation for p in ordered}
        return verb

    return decorate


def given(flags: Sequence[Flag], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of ``flags`` that the user set, as keywords."""
    return {f.name: values[f.name] for f in flags if values[f.name] not in (None, False)}
