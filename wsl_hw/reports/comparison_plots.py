"""The figures that rank the rows of a comparison.

Each is narrow enough for a phone. A marker's shape stands for the device and its fill for the
method, so colour is never needed.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from wsl_hw.analysis.estimate import Estimate
from wsl_hw.reports import style
from wsl_hw.reports.comparison_verdict import heading
from wsl_hw.reports.wording import shortened
from wsl_hw.runs.sweep.outcome import Sweep
from wsl_hw.runs.sweep.ranking import Group, Row

WIDTH = 4.6
MOST_ROWS = 40

_LINE = 0.2
_SHAPES = "osD^vph<>X"
_COLOURS = (style.BLUE, style.ORANGE, "#1a7f5a", "#8250b5", style.INK, "#b0306a", "#7a6200")
_FILLS = ("full", "left", "bottom", "right", "top")
_NOTHING: dict[str, Any] = {"color": style.MUTED, "lw": 1, "ls": (0, (4, 3))}
_NOTE: dict[str, Any] = {
    "color": style.MUTED,
    "fontsize": 8.5,
    "xytext": (-3, 4),
    "textcoords": "offset points",
}


class Marks:
    """The marker of each row, which is the same in every figure of a sweep."""

    def __init__(self, sweep: Sweep) -> None:
        self._devices = sorted({row.device for row in sweep.rows})
        self._variants = sorted({row.cell.variant for row in sweep.rows if not row.baseline})[::-1]
        self.simulated = all(row.run["simulated"] for row in sweep.rows)

    def of(self, row: Row) -> dict[str, Any]:
        """Return the keywords of ``Axes.plot``. The baseline is hollow."""
        device = self._devices.index(row.device)
        marks = {"marker": _SHAPES[device % len(_SHAPES)], "ms": 6.5, "mew": 1.1, "ls": ""}
        marks["color"] = _COLOURS[device % len(_COLOURS)]
        if row.baseline:
            return {**marks, "mfc": "white"}
        fill = _FILLS[self._variants.index(row.cell.variant) % len(_FILLS)]
        return {**marks, "fillstyle": fill, "mfcalt": "white"}

    def device(self, row: Row) -> str:
        """Name a row's device, and mark a simulated one where not all are."""
        mixed = row.run["simulated"] and not self.simulated
        return shortened(row.device, 30) + " (simulated)" * mixed

    @property
    def fidelity(self) -> str:
        """The label of an axis of fidelity."""
        return "state fidelity" + " (simulated)" * self.simulated


def plot_group(sweep: Sweep, group: Group, path: str | os.PathLike[str] | None) -> Figure:
    """Draw the page's first two figures side by side."""
    marks, rows = Marks(sweep), group.rows[:MOST_ROWS]
    figure = style.new_figure(2 * WIDTH, _height(rows, 3.4) + 0.35)
    style.title(figure, heading(group) + ": simulated, not measured on hardware" * marks.simulated)
    axes = figure.subplots(1, 1 + bool(_priced(rows)), squeeze=False)[0]
    _fidelities(axes[0], group, marks)
    for second in axes[1:]:
        _prices(second, group, marks)
    return style.saved(figure, path)


def fidelity_figure(group: Group, marks: Marks) -> Figure | None:
    """Draw each row's fidelity and interval, device by device."""
    if not any(row.fidelity("raw") for row in group.rows):
        return None
    return _figure(_fidelities, group, marks, least=1.8)


def price_figure(group: Group, marks: Marks) -> Figure | None:
    """Draw fidelity against the price of 1,000 accepted shots."""
    return _figure(_prices, group, marks, least=3.4) if _priced(group.rows[:MOST_ROWS]) else None


def gates_figure(group: Group, marks: Marks) -> Figure | None:
    """Draw each row's two-qubit gates."""
    planned = any(row.run["plan"] for row in group.rows)
    return _figure(_gates, group, marks, least=1.8) if planned else None


def scaling_figures(groups: Sequence[Group], marks: Marks) -> list[Figure]:
    """Draw the fidelity, and then the gates, of one target against its number of qubits."""
    series: dict[tuple[str, str], list[tuple[int, Row, Estimate]]] = {}
    groups = sorted(groups, key=lambda group: sum(group.axis_qubits))
    for group in groups:
        for row in group.rows:
            if state := row.fidelity("state"):
                points = series.setdefault((row.device, row.cell.variant), [])
                points.append((sum(group.axis_qubits), row, state))
    if not series:
        return []
    figures = [style.new_figure(WIDTH, 4.0) for _ in range(2)]
    above, below = (style.tidy(figure.subplots()) for figure in figures)
    shown = list(series.values())[:MOST_ROWS]
    for points in shown:
        sizes, rows, states = zip(*points, strict=True)
        look = {**marks.of(rows[0]), "ls": ":" if rows[0].baseline else "-", "lw": 1}
        above.vlines(sizes, [s.low for s in states], [s.high for s in states], look["color"], lw=1)
        above.plot(sizes, [state.value for state in states], **look)
        below.plot(sizes, [row.run["plan"]["two_qubit_gates"] for row in rows], **look)
    counts = [sum(group.axis_qubits) for group in groups]
    above.plot(counts, [group.uniform_fidelity for group in groups], **_NOTHING)
    above.annotate("do nothing", (counts[-1], groups[-1].uniform_fidelity), ha="right", **_NOTE)
    above.set_ylabel(marks.fidelity)
    below.set(ylabel="two-qubit gates", yscale="symlog", ylim=(0, 2 * below.get_ylim()[1]))
    below.yaxis.set_major_formatter("{x:,.0f}")
    for axes in (above, below):
        if counts[-1] >= 4 * counts[0]:
            axes.set_xscale("log")
        axes.set_xlabel("qubits")
        axes.set_xticks(counts[:: 1 + len(counts) // 12])
        axes.xaxis.set(major_formatter="{x:.0f}", minor_locator=NullLocator())
        _legend(axes, [points[0][1] for points in shown], marks)
    return figures


def _figure(
    draw: Callable[[Axes, Group, Marks], None], group: Group, marks: Marks, *, least: float
) -> Figure:
    height = _height(group.rows[:MOST_ROWS], least)
    figure = style.new_figure(WIDTH, min(height, 5.0) if draw is _prices else height)
    draw(figure.subplots(), group, marks)
    return figure


def _height(rows: Sequence[Row], least: float) -> float:
    return max(least, 0.75 + _LINE * (len(rows) + len({row.device for row in rows})))


def _by_device(axes: Axes, rows: Sequence[Row], marks: Marks) -> list[tuple[int, Row]]:
    """Give each device a line for its name and one for each of its rows; return those lines."""
    devices: dict[str, list[Row]] = {}
    for row in rows[:MOST_ROWS]:
        devices.setdefault(marks.device(row), []).append(row)
    lines = [line for name, own in devices.items() for line in (name, *own)]
    texts = [line if isinstance(line, str) else shortened(line.cell.variant, 30) for line in lines]
    style.tidy(axes, grid="x").set_ylim(len(lines) - 0.4, -0.6)
    axes.set_yticks(range(len(lines)), texts, **style.LITERAL)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    for y, (line, label) in enumerate(zip(lines, axes.get_yticklabels(), strict=True)):
        if isinstance(line, str):
            label.set(fontweight="bold", fontsize=8.5)
            axes.axhline(y, color=style.FILL, lw=0.8, zorder=0.6)
    return [(y, line) for y, line in enumerate(lines) if isinstance(line, Row)]


def _values(axes: Axes, texts: dict[int, str]) -> None:
    side = axes.secondary_yaxis("right")
    side.set_ticks(list(texts), list(texts.values()))
    side.tick_params(length=0, labelsize=8.5, labelcolor=style.INK)
    side.spines["right"].set_visible(False)


def _fidelities(axes: Axes, group: Group, marks: Marks) -> None:
    texts = {}
    for y, row in _by_device(axes, group.rows, marks):
        estimate, look = row.fidelity("state") or row.fidelity("raw"), marks.of(row)
        if estimate is None:
            texts[y] = "no estimate" if row.status == "done" else row.status
            continue
        axes.plot([estimate.low, estimate.high], [y, y], "|-", color=look["color"], lw=1.2, ms=5)
        axes.plot(estimate.value, y, **{**look, "ms": 5.5})
        texts[y] = f"{estimate.value:z.3f}" + " raw" * (row.rank is None)
    axes.axvline(group.uniform_fidelity, **_NOTHING)
    axes.axvline(1, color=style.MUTED, lw=0.6)
    top = (group.uniform_fidelity, 1)
    axes.annotate("do nothing", top, xycoords=axes.get_xaxis_transform(), ha="center", **_NOTE)
    axes.set_xlabel(f"{marks.fidelity}, 95% interval")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    _values(axes, texts)


def _gates(axes: Axes, group: Group, marks: Marks) -> None:
    texts = {}
    for y, row in _by_device(axes, group.rows, marks):
        if plan := row.run["plan"]:
            colour = marks.of(row)["color"]
            fill = "white" if row.baseline else colour
            axes.barh(y, plan["two_qubit_gates"], 0.6, color=fill, edgecolor=colour, lw=1)
        texts[y] = f"{plan['two_qubit_gates']:,}" if plan else row.status
    axes.set(xlabel="native two-qubit gates", xlim=(0, max(1, axes.get_xlim()[1])))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    _values(axes, texts)


def _priced(rows: Sequence[Row]) -> list[tuple[Row, float, Estimate]]:
    found = ((row, row.usd_per_1000_accepted, row.fidelity("state")) for row in rows)
    return [(row, usd, state) for row, usd, state in found if usd and state]


def _prices(axes: Axes, group: Group, marks: Marks) -> None:
    points = _priced(group.rows[:MOST_ROWS])
    for row, usd, state in reversed(points):
        look = marks.of(row)
        axes.plot([usd, usd], [state.low, state.high], color=look["color"], lw=1)
        axes.plot(usd, state.value, **look)
    axes.axhline(group.uniform_fidelity, **_NOTHING)
    right = (1, group.uniform_fidelity)
    axes.annotate("do nothing", right, xycoords=axes.get_yaxis_transform(), ha="right", **_NOTE)
    low, high = min(usd for _, usd, _ in points) / 1.6, max(usd for _, usd, _ in points) * 1.6
    style.tidy(axes).set(xscale="log", xlim=(low, high), ylabel=marks.fidelity)
    axes.set_xlabel("US dollars per 1,000 accepted shots")
    steps = (1,) if high > 1000 * low else (1, 3) if high > 30 * low else (1, 2, 5)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda usd, _: f"{usd:,.8g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    _legend(axes, [row for row, _, _ in points], marks)


def _legend(axes: Axes, rows: Sequence[Row], marks: Marks) -> None:
    """List the devices by their shapes, and then the methods by their fills."""
    plain = {"fillstyle": "full", "mfc": None}
    grey = {"marker": "o", "color": style.MUTED}
    devices = {marks.device(row): {**marks.of(row), **plain} for row in rows}
    methods = {shortened(row.cell.variant, 30): {**marks.of(row), **grey} for row in rows}
    entries = [*devices.items(), *methods.items()]
    longest = max(len(name) for name, _ in entries)
    legend = axes.legend(
        [Line2D([], [], **look) for _, look in entries],
        [name for name, _ in entries],
        loc="lower left",
        bbox_to_anchor=(-0.03, 1),
        ncols=3 if longest <= 16 else 2 if longest <= 26 else 1,
        frameon=False,
        fontsize=8.5,
        labelcolor=style.INK,
        handletextpad=0.2,
        columnspacing=0.5,
        borderaxespad=0.2,
    )
    for text in legend.get_texts():
        text.set(**style.LITERAL)
