"""The look of every plot. Figures are made without pyplot, so the user's backend is left alone.

Series differ in shape as well as in colour. Text from users goes through ``title`` or is drawn
with ``**LITERAL``, so that it is never read as mathtext.
"""

import io
import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from wsl_hw.errors import InputError
from wsl_hw.reports.wording import printable

INK, MUTED, FILL, GRID = "#1c2128", "#59636e", "#d9dee4", "#eceff2"
BLUE, ORANGE = "#0b66b3", "#c85a00"
LITERAL: Mapping[str, Any] = {"parse_math": False, "usetex": False}

_DPI = 150
_LETTERS_PER_INCH = 11


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a figure by themselves only once pyplot has been used."""
        return figure_bytes(self, "png", dpi=100)


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure; the size is in inches."""
    return _Figure(figsize=(width, height), layout="constrained", facecolor="white")


def title(figure: Figure, *lines: str) -> None:
    """Put literal text above a figure."""
    width = int(_LETTERS_PER_INCH * figure.get_figwidth())
    text = "\n".join(textwrap.fill(printable(line), width) for line in lines)
    figure.suptitle(text, x=0.012, ha="left", color=INK, fontsize=11, **LITERAL)


def tidy(axes: Axes, *, grid: Any = "y") -> Axes:
    """Take the box away, and leave faint lines along the axis ``grid``, if one is named."""
    axes.set_facecolor("white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelcolor=INK, labelsize=9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=INK, fontsize=9)
    axes.grid(False)
    if grid:
        axes.grid(axis=grid, color=GRID, linewidth=0.8)
        axes.set_axisbelow(True)
    return axes


def legend(axes: Axes) -> None:
    """Name the series in one row above the axes, where it hides nothing."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        borderaxespad=0.2,
    )


def heat_maps(
    figure: FigureBase,
    panels: Mapping[str, NDArray[Any]],
    spans: Sequence[tuple[str, float, float]],
    label: str,
    **colours: Any,
) -> list[AxesImage]:
    """Draw arrays indexed [x, y] side by side, on one scale. ``spans``: name, start and end."""
    (across, *xs), (up, *ys) = spans
    top = max(values.max() for values in panels.values())
    colours = {"cmap": "Blues", "vmin": 0, "vmax": top, **colours}
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    images = []
    for axes, (name, values) in zip(row, panels.items(), strict=True):
        images.append(
            axes.imshow(
                values.T,
                origin="lower",
                extent=(*xs, *ys),
                aspect="auto",
                interpolation="nearest",
                **colours,
            )
        )
        tidy(axes, grid=None).set_xlabel(across)
        axes.set_title(name, fontsize=9, color=INK, **LITERAL)
    row[0].set_ylabel(up)
    bar = figure.colorbar(images[0], ax=list(row), pad=0.02)
    bar.set_label(label, fontsize=9, color=INK)
    bar.ax.tick_params(colors=MUTED, labelcolor=INK, labelsize=8)
    return images


def figure_bytes(figure: Figure, kind: str, *, dpi: int = _DPI) -> bytes:
    """Return the figure as a file of this kind: ``"png"``, ``"svg"``, ..."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, and needs no warning per letter.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi, facecolor="white")
    return buffer.getvalue()


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """Write the figure to ``path``, if there is one, as the kind that its ending names."""
    if path is None:
        return figure
    file = Path(os.path.expanduser(path))
    kind = file.suffix.lower().lstrip(".")
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{str(path)!r} has no known ending. End it with .png, .svg or .pdf.")
    data = figure_bytes(figure, kind)
    try:
        file.write_bytes(data)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror}. Name a file in a folder that exists "
            "and that you may write to."
        ) from error
    return figure
