"""Tables in Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from wsl_hw.errors import InputError, did_you_mean
from wsl_hw.targets.expression import quote
from wsl_hw.targets.layout import Row, build_table
from wsl_hw.targets.limits import MAX_CELLS, MAX_FILE_BYTES
from wsl_hw.targets.table import Table, as_cell, fold, too_large
from wsl_hw.targets.text import CONVERT, unpacks_too_large


def read_workbook(data: bytes, name: str, sheet: object, wanted: Sequence[str]) -> Table:
    """Read the sheet asked for, or the only visible one with numbers. Formulas are never run."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if not any(part.startswith("xl/") for part in archive.namelist()):
                raise InputError(f"{name} is an archive, not an .xlsx workbook. {CONVERT}")
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise unpacks_too_large(name)
            from openpyxl import load_workbook

            warnings.simplefilter("ignore")
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {s.title: _sheet_rows(s, name) for s in _sheets(book.worksheets, sheet, name)}
    except InputError:
        raise
    except Exception as error:  # Damage surfaces from zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from None
    tables = {}
    for title, rows in sheets.items():
        try:
            tables[title] = build_table(rows, name, "row", wanted)
        except InputError:
            if len(sheets) == 1 or any(c[:1].isdigit() for _, cells in rows for c in cells):
                raise
    if len(tables) != 1:
        raise InputError(
            f"{name} has numbers on {len(tables)} of its sheets. "
            f"Choose with --sheet from {', '.join(map(quote, tables or sheets))}."
        )
    ((title, table),) = tables.items()
    table.notes.append(f"Read the sheet {quote(title)}.")
    return table


def _sheets(sheets: list[Any], wanted: object, name: str) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    word = fold(str(wanted))
    found = [s for s in sheets if fold(s.title) == word]
    if found := found or [s for i, s in enumerate(sheets) if str(i + 1) == word]:
        return found[:1]
    titles = [sheet.title for sheet in sheets]
    raise InputError(
        f"{name} has no sheet {quote(wanted)}.{did_you_mean(word, titles)} "
        f"Its sheets are {', '.join(map(quote, titles))}."
    )


def _sheet_rows(sheet: Any, name: str) -> list[Row]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    rows, count = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise too_large(name)
        cells = tuple(map(as_cell, values))
        if any(cells) and not cells[0].startswith("# "):
            rows.append((number, cells))
    margin = min((next(i for i, c in enumerate(cells) if c) for _, cells in rows), default=0)
    return [(number, cells[margin:]) for number, cells in rows]
