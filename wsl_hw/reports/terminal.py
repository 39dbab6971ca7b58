"""Lays a document out as text. Bold is the only style, so nothing depends on colour."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from wsl_hw.reports.document import Document, Paragraph, Part, Table
from wsl_hw.reports.wording import printable

WIDTH = 80

_GAP = "  "
_NARROWEST_WRAP = 14
_WIDEST_LABEL = 26
# Kept on one line: a command, so that it can be copied; a flag and its value; an axis.
_PHRASE = re.compile(
    r"wsl-hw \w+( [0-9a-f]{12})?( --[\w-]+( [A-Z]+\b)?)*|--[\w-]+ [\w,]+|\b[xyz] in \[\S+ \S+\)"
)


def render(document: Document, *, width: int = WIDTH, encoding: str = "utf-8") -> Text:
    """Return the parts with a blank line between them, in characters that ``encoding`` has."""
    parts = [Text("\n").join(_lines(part, width, encoding)) for part in document]
    return Text("\n\n").join(part for part in parts if part)


def wrapped(text: str, width: int) -> list[str]:
    """Break printable text at spaces only. A word that is too long stands alone on its line."""
    glued = _PHRASE.sub(lambda phrase: phrase[0].replace(" ", "\0"), printable(text))
    lines = textwrap.wrap(glued, width, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines] or [""]


def _lines(part: Part, width: int, encoding: str) -> Iterator[Text]:
    if isinstance(part, Paragraph):
        yield from (_line(line, part.strong) for line in wrapped(part.text, width))
    elif isinstance(part, Table):
        yield from _table(part, width)
    else:
        try:
            "".join(part.lines).encode(encoding)
            yield from map(_line, part.lines)
        except (UnicodeError, LookupError):
            yield from map(_line, part.ascii)


def _table(table: Table, width: int) -> Iterator[Text]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows) if row]
    if not table.rows:
        return
    align = table.align or "<" * len(rows[0])
    sizes = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if sum(sizes) + len(_GAP) * (len(sizes) - 1) > width:
        labels = [cell_len(row[0]) for row in rows]
        sizes[0] = max((size for size in labels if size <= _WIDEST_LABEL), default=0)
    for number, row in enumerate(rows, start=-1 if table.header else 0):
        for line in _row(row, sizes, align, width):
            yield _line(line, number in (-1, table.strong))


def _row(row: Sequence[str], sizes: Sequence[int], align: str, width: int) -> list[str]:
    """A label that is too long gets a line of its own, and the last cell may take several."""
    lines = []
    if cell_len(row[0]) > sizes[0]:
        lines, row = wrapped(row[0], width), ["", *row[1:]]
    cells = [_padded(*cell) for cell in zip(row, sizes, align, strict=True)]
    if align[-1] == ">":
        return [*lines, _GAP.join(cells)]
    start = "".join(cell + _GAP for cell in cells[:-1])
    indent = cell_len(start)
    first, *rest = wrapped(row[-1], max(_NARROWEST_WRAP, width - indent))
    return [*lines, start + first, *(" " * indent + line for line in rest)]


def _padded(cell: str, size: int, side: str) -> str:
    room = " " * (size - cell_len(cell))
    return room + cell if side == ">" else cell + room


def _line(text: str, strong: bool = False) -> Text:
    return Text.assemble((text.rstrip(), "bold" if strong else ""))
