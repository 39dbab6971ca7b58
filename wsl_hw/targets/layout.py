"""Finds the titles, the header, the data and the footers among rows of cells."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wsl_hw.errors import InputError
from wsl_hw.targets.dates import looks_like_date
from wsl_hw.targets.expression import quote
from wsl_hw.targets.limits import MAX_CELLS, MAX_VALUES
from wsl_hw.targets.numerals import is_missing, looks_numeric
from wsl_hw.targets.table import Table, fold, kind_of, too_large

# A row's number in the file, and its cells.
Row = tuple[int, tuple[str, ...]]

_TOTAL = re.compile(r"(grand )?(totals?|sum)\s*:?", re.I)
_SLIP = re.compile(r"[-+<>~]?[\d.,]+ ?\D{0,5}|\D{0,12}\d+[.,]\d+")  # 12 kg, or about 1.5


def build_table(
    rows: list[Row],
    name: str,
    row_word: str,
    wanted: Sequence[str],
    *,
    separator: str | None = None,
    remarks: Sequence[Row] = (),
) -> Table:
    """Set titles, headers and footers apart from the data. ``remarks`` may hold the header."""
    # A lone "" is how a one-column CSV marks a missing value; a row of commas is an empty row.
    blanks = [row for row in rows if row[1] == ("",)]
    rows = [row for row in rows if any(row[1])]
    sample = [cells for _, cells in rows[:: len(rows) // 200 + 1] + rows[-3:]]
    sample = [cells for cells in sample if any(map(_is_value, cells))]
    if not sample:
        raise InputError(f"{name} holds no numbers. Give a table with a column of values.")
    if len(rows) == 1 and not wanted:  # One row is a list.
        cells = rows[0][1][: _width(rows[0][1])]
        cells = cells[not _is_value(cells[0]) and not is_missing(cells[0]) :]
        return Table(name, [], [cells], np.arange(1, len(cells) + 1), "value", separator)
    width = max(Counter(map(_width, sample)).items(), key=lambda item: item[::-1])[0]
    body = [cells for cells in sample if _width(cells) >= width]
    valued = [i for i in range(width) if kind_of([c[i] for c in body]) in ("number", "date")]
    start = _first_data_row(rows, valued, wanted)
    above = [cells for _, cells in rows[:start]]
    if not any(_width(cells) >= width for cells in above):
        first = rows[min(start, len(rows) - 1)][0]
        named = [c for n, c in remarks if n < first and _width(c) == width and not _is_value(c[-1])]
        above = named[-1:] or above
    headers = _headers(above, width, separator, rows[start:])
    width = max(width, len(headers[0]) if headers else 0)
    notes = []
    if titles := start - min(len(headers), 1) * bool(start):
        notes.append(f"Skipped {titles} {row_word}(s) of titles above the data.")
    data = rows[start:]
    while len(data) > 1 and _is_footer(data[-1][1], width, separator, 0 in valued):
        number, cells = data.pop()
        notes.append(f"Skipped {row_word} {number}, {quote(' '.join(cells).strip())}.")
    if width == 1 and blanks and data:
        top = rows[start - 1][0] if start else 0
        data = sorted(data + [row for row in blanks if top < row[0] < data[-1][0]])
    if start and width > 1 and data and set(data[0][1]) <= {"", "-", "\N{EN DASH}"}:
        notes.append(f"Took {row_word} {data.pop(0)[0]} as a row of units.")
    if start:
        data = [row for row in data if row[1] != rows[start - 1][1] or _is_value(row[1][-1])]
    if not data or len(data) > MAX_VALUES or len(data) * width > MAX_CELLS:
        raise too_large(name) if data else InputError(f"{name} has no rows of data. Add some.")
    for i, (number, cells) in enumerate(data):
        if len(cells) != width:
            if _width(cells) > width or separator == " ":
                raise InputError(
                    f"{name} has {_width(cells)} cells at {row_word} {number}, where {width} are "
                    "expected. Look for a stray separator or an unquoted decimal comma, and "
                    "write NA for a missing value."
                )
            data[i] = (number, (cells + ("",) * width)[:width])
    columns = [[cells[i] for _, cells in data] for i in range(width)]
    numbers = np.array([number for number, _ in data])
    if width == 1 and (gaps := numbers[-1] - numbers[0] + 1 - len(numbers)):
        notes.append(f"Skipped {gaps} {row_word}(s) with no value; write NA for a missing one.")
    headers = [(header + ("",) * width)[:width] for header in headers]
    return Table(name, headers, columns, numbers, row_word, separator, notes)


def _first_data_row(rows: Sequence[Row], valued: Sequence[int], wanted: Sequence[str]) -> int:
    """Data starts under the header, even if its first rows have gaps or slips."""
    names = {fold(word) for word in wanted if not re.fullmatch(r"\d{1,2}", word)}
    naming = (i for i, (_, cells) in enumerate(rows[:200]) if names <= set(map(fold, cells)))
    header = next(naming, None) if names else None
    if header is not None and header > 0 and all(map(looks_numeric, names)):
        above = rows[header - 1][1]  # A number asked for by name may be a value further down.
        header = None if any(map(_is_value, above)) else header
    if header is None and _is_numbered_header(rows[0][1], rows[1:2]):
        header = 0
    start, named = (0, False) if header is None else (header + 1, True)
    for index in range(start, len(rows)):
        cells = rows[index][1]
        held = [cells[i] if i < len(cells) else "" for i in valued]
        values = sum(map(_is_value, held))
        texts = sum(not is_missing(cell) for cell in held) - values
        if values and (values == len(held) or (named and values >= texts)):
            break
        if start and len(held) == 1 and _SLIP.fullmatch(held[0]):
            break
        if texts or (_width(cells) == 1 < len(valued) and not named):
            start, named = index + 1, named or (texts == len(held) and _width(cells) > 1)
        elif not named and not any(map(_is_value, cells)) and not all(map(is_missing, cells)):
            start = index + 1
    return start


def _is_numbered_header(cells: Sequence[str], below: Sequence[Row]) -> bool:
    """Recognise the column numbers that pandas writes, and a name followed by years."""

    def years(row: Sequence[str]) -> bool:
        return len(row) > 1 and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in row[1:])

    if tuple(cells) == ("", *map(str, range(len(cells) - 1))):
        return True
    return not _is_value(cells[0]) and years(cells) and not any(years(c) for _, c in below)


def _headers(
    above: Sequence[tuple[str, ...]], width: int, separator: str | None, data: Sequence[Row]
) -> list[tuple[str, ...]]:
    if above and separator != "," and len(above[-1]) == width - 1 > 0:
        numbered = [cells[0] for _, cells in data[:3]] == ["1", "2", "3"]
        if numbered or not _is_value(data[0][1][0] if data else "0"):  # R's row names
            return [("", *above[-1])]
    full = [
        cells[: _width(cells)]
        for cells in reversed(above)
        if _width(cells) == width or (_width(cells) > width > 1 and separator != " ")
    ]
    return sorted(full[:3], key=lambda cells: all(cell[:1] in "([" for cell in cells))


def _is_footer(cells: tuple[str, ...], width: int, separator: str | None, numeric: bool) -> bool:
    """Recognise a total or a remark. ``numeric`` says whether the first column holds values."""
    words = [cell for cell in cells if not is_missing(cell)]
    if not words or _is_value(words[0]):
        return False
    if _TOTAL.fullmatch(words[0]):
        return True
    if separator == " " and len(cells) != width:
        return len(cells) > 1
    if width == 1 and _SLIP.fullmatch(words[0]):
        return False
    # Under a column of labels, a lone label is a row whose value is missing.
    prose = ":" in words[0] or words[0].count(" ") > (0 if numeric else 3) or numeric * width > 1
    return prose and _width(cells) < max(width, 2) and not any(map(_is_value, words))


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_like_date(cell)


def _width(cells: Sequence[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width
