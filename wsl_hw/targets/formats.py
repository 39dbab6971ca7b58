"""Opens a file by what it holds, whatever its name says: text, JSON, NumPy or Excel."""

import gzip
import io
import json
import math
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from wsl_hw.errors import InputError, did_you_mean
from wsl_hw.targets.delimited import read_delimited
from wsl_hw.targets.expression import quote
from wsl_hw.targets.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_VALUES
from wsl_hw.targets.resampling import as_numbers
from wsl_hw.targets.source import Array
from wsl_hw.targets.table import Row, Table, build_table, fold, too_large
from wsl_hw.targets.text import decode, read_bytes

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"%PDF": "a PDF",
    b"MATLAB 5": "a MATLAB file",
    b"\x80\x04\x95": "a pickle, which could run code",
}
_CONVERT = "Save the data as CSV, JSON, .npy or .xlsx."


def read_file(
    path: str | os.PathLike[str],
    wanted: Sequence[str],
    *,
    sheet: object,
    decimal: str | None,
    encoding: str | None,
) -> Table | Array:
    """Return a table, or a bare array where the file holds only numbers and their shape."""
    data = read_bytes(path)
    name = os.path.basename(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{name} is a damaged gzip file. Fetch it again.") from None
        if len(data) > MAX_FILE_BYTES:
            raise _unpacks_too_large(name)
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"{name} is {kind}. {_CONVERT}")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, sheet, wanted)
    if sheet is not None:
        raise InputError(f"--sheet is for .xlsx workbooks, but {name} is not one. Leave it out.")
    if data.startswith(b"\x93NUMPY"):
        return _npy(data, name)
    text, guess = decode(data, name, encoding, wanted)
    del data
    if re.match(r'\s*(\{\s*["}]|\[\s*[-\d"\[\]{nN.])', text) or name.lower().endswith(".json"):
        return _json(text, name, wanted)
    table = read_delimited(text, name, decimal, wanted)
    if guess:
        table.notes.append(f"{name} is not UTF-8; read it as {guess} (--encoding changes that).")
    return table


def _npy(data: bytes, name: str) -> Table | Array:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            old = np.lib.format.read_magic(stream) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, _, dtype = read(stream)
            fits = math.prod(shape) <= MAX_VALUES and math.prod(shape) * dtype.itemsize <= 2**28
            array = np.load(io.BytesIO(data), allow_pickle=False) if fits else None
    except Exception:  # NumPy's header parser raises many kinds.
        raise InputError(
            f"{name} is damaged, or holds pickled objects, which are never loaded. "
            "Save a plain array of numbers with numpy.save."
        ) from None
    if array is None:
        raise InputError(f"{name} has over {MAX_VALUES:,} values, the limit. Thin or bin them.")
    if array.dtype.names and array.ndim == 1:
        return _named({key: array[key].astype(str).tolist() for key in array.dtype.names}, name)
    return as_numbers(array, name)


def _json(text: str, name: str, wanted: Sequence[str]) -> Table | Array:
    if text.count(",") > MAX_CELLS:
        raise too_large(name)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            raise InputError(f"{name} repeats a key within one object. Keep one of them.")
        return result

    decoder = json.JSONDecoder(object_pairs_hook=unique)
    try:
        documents, end = [], 0
        gap = re.compile(r"\s*")
        while (end := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}. Correct it there.") from None
    return _json_value(documents[0] if len(documents) == 1 else documents, name, wanted)


def _json_value(value: Any, name: str, wanted: Sequence[str]) -> Table | Array:
    while isinstance(value, dict):
        nested = {k: v for k, v in value.items() if isinstance(v, list | dict) and v}
        lists = {k: v for k, v in nested.items() if isinstance(v, list)}
        tables = [v for v in lists.values() if isinstance(v[0], list | dict)]
        if len(tables) == 1 and isinstance(tables[0][0], list) and "columns" in lists:
            value = [lists["columns"], *tables[0]]
        elif len(tables) == 1 and not set(map(fold, lists)) & set(map(fold, wanted)):
            value = tables[0]
        elif flat := {k: v for k, v in lists.items() if not isinstance(v[0], list | dict)}:
            return _named(flat, name)
        elif not nested:
            return _named({"key": list(value), "value": list(value.values())}, name)
        elif chosen := [v for k, v in lists.items() if fold(k) in map(fold, wanted)]:
            return as_numbers(chosen[0], name)
        elif lists:
            raise InputError(f"{name} holds {quote(list(lists))}. Choose one with --column.")
        elif len(nested) == 1 and not all(map(_is_scalar, next(iter(nested.values())).values())):
            (value,) = nested.values()
        else:  # {column: {row: value}}, as pandas writes it
            keys = list(dict.fromkeys(key for column in nested.values() for key in column))
            if len(keys) * len(nested) > MAX_CELLS:
                raise too_large(name)
            columns = {k: list(map(column.get, keys)) for k, column in nested.items()}
            return _named({"index": keys} | columns, name)
    if not isinstance(value, list) or not value:
        raise InputError(f"{name} holds no list of values. Write one such as [1, 2, 3].")
    if all(isinstance(item, dict) for item in value):
        keys = list(dict.fromkeys(key for item in value for key in item))
        if len(keys) * len(value) > MAX_CELLS:
            raise too_large(name)
        return _named({key: [item.get(key) for item in value] for key in keys}, name)
    if not all(isinstance(item, list) for item in value):
        numeric = {type(item) for item in value} <= {int, float, type(None)}
        return (
            as_numbers([math.nan if v is None else v for v in value], name)
            if numeric
            else _named({"": value}, name)
        )
    if any(isinstance(cell, str) or cell is None for item in value for cell in item):
        rows = [(i + 1, tuple(map(_cell, item))) for i, item in enumerate(value)]
        return build_table(rows, name, "entry", wanted)
    return as_numbers(value, name)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _named(columns: dict[str, list[Any]], name: str) -> Table:
    lengths = {key: len(cells) for key, cells in columns.items()}
    if len(set(lengths.values())) != 1 or not min(lengths.values()):
        raise InputError(f"{name} needs lists of one length, but has {quote(lengths)}.")
    cells = [list(map(_cell, column)) for column in columns.values()]
    header = tuple(key.strip() for key in columns)
    return Table(name, [header], cells, np.arange(1, len(cells[0]) + 1), "entry")


def _cell(value: Any) -> str:
    """Write a typed value as text that reads one way only: 1.234 becomes 1.234e0."""
    if isinstance(value, list | dict):
        return "[nested]"
    text = "" if value is None else str(value).strip()
    return (
        text + "e0" if isinstance(value, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _workbook(data: bytes, name: str, sheet: object, wanted: Sequence[str]) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if not any(part.startswith("xl/") for part in archive.namelist()):
                raise InputError(f"{name} is an archive, not an .xlsx workbook. {_CONVERT}")
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise _unpacks_too_large(name)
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
        cells = tuple(map(_cell, values))
        if any(cells) and not cells[0].startswith("# "):
            rows.append((number, cells))
    margin = min((next(i for i, c in enumerate(cells) if c) for _, cells in rows), default=0)
    return [(number, cells[margin:]) for number, cells in rows]


def _unpacks_too_large(name: str) -> InputError:
    return InputError(
        f"{name} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB. "
        "Keep only what is needed."
    )
