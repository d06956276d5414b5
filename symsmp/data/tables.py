"""From a file, a data frame or rows to the columns of a log, each cell with its row number."""

import csv
import io
import os
import re
import sys
import zipfile
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from numbers import Real
from typing import Any

from symsmp import files
from symsmp.data.cells import Column, is_blank
from symsmp.data.headers import Layout
from symsmp.errors import InputError, listing, suggestion, warn

_MOST_BYTES = 2**30
_ABOVE_HEADER = 100  # rows searched for the header
_SEPARATORS = ",;\t| "

Rows = Iterator[tuple[int, Sequence[Any]]]


def columns_of(source: Any, layout: Layout, encoding: str | None, sheet: str | None) -> dict[str, Column]:
    if not isinstance(source, str | os.PathLike):
        return _from_python(source, layout)
    if os.path.isfile(source) and zipfile.is_zipfile(source):
        return _from_workbook(files.read_bytes(source, _MOST_BYTES), layout, sheet)
    if sheet is not None and os.path.isfile(source):
        raise InputError("--sheet is for an .xlsx workbook, and this is none")
    return _from_text(source, layout, encoding)


def _from_text(path: files.PathLike, layout: Layout, encoding: str | None) -> dict[str, Column]:
    if os.fspath(path).lower().endswith(".xls"):
        raise InputError("the old .xls format cannot be read; save the sheet as .xlsx or CSV")
    try:
        text = files.read_text(path, encoding, _MOST_BYTES)
    except InputError as error:  # the caller names the file
        raise type(error)(str(error).removeprefix(f"{path}: ")) from None
    if text.startswith("PK\3\4"):
        raise InputError("this workbook is damaged or cut short; save it again")
    lines, seen = text[:200_000].split("\n")[:_ABOVE_HEADER], []
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            header = next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True), [])
            seen += [header] * (separator != " ")
            # Words between spaces are more often a title than a header.
            if (roles := layout.match(header)) and (separator != " " or len(roles) == len(line.split())):
                _mention_title([n for n, above in enumerate(lines[: number - 1], 1) if above.strip(_SEPARATORS)])
                separator = separator if len(header) > 1 else "\t"  # one column: a comma is part of a number
                return _gather(header, roles, _records(text, number, separator), separator)
    raise layout.refusal(seen)


def _records(text: str, skipped: int, separator: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8", newline="")
    reader = csv.reader(islice(lines, skipped, None), delimiter=separator, skipinitialspace=True, strict=True)
    number = skipped + 1
    try:
        for row in reader:
            yield number, row
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number}: a quotation mark is not closed, or text follows it ({error})") from None


def _mention_title(rows: list[int]) -> None:
    if rows:
        warn(f"read as a title and not as data: row {listing(rows)}, above the header")


def _from_workbook(data: bytes, layout: Layout, sheet: str | None) -> dict[str, Column]:
    from symsmp.data.workbooks import Workbook

    book = Workbook(data, _MOST_BYTES)
    if sheet is not None and sheet not in book.sheets:
        raise InputError(f"there is no sheet '{sheet}'{suggestion(sheet, book.sheets)}")
    found, seen = {}, []
    for title in book.sheets if sheet is None else [sheet]:
        rows = book.rows(title)
        above: list[int] = []
        for number, row in islice(rows, _ABOVE_HEADER):
            seen.append(row)
            if roles := layout.match(row):
                found[title] = above, row, roles, rows
                break
            above += [number] * (not all(map(is_blank, row)))
    if not found:
        raise layout.refusal(seen)
    if len(found) > 1:
        raise InputError(f"the sheets {listing(found)} each hold a log; choose one with --sheet")
    above, header, roles, rows = found.popitem()[1]
    _mention_title(above)
    return _gather(header, roles, rows)


def _from_python(source: Any, layout: Layout) -> dict[str, Column]:
    header, rows, first = _python_rows(source, layout)
    if not (roles := layout.match(header)):
        raise layout.refusal([header])
    return _gather(header, roles, enumerate(rows, first))


def _python_rows(source: Any, layout: Layout) -> tuple[Sequence[Any], Iterable[Sequence[Any]], int]:
    if hasattr(source, "reset_index") and (any(source.index.names) or source.index.dtype.kind == "M"):
        source = source.reset_index().rename(columns={"index": "time"})
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        source = {name: source[name] for name in fields}
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        header = list(getattr(source, "columns", source))
        if len(set(header)) < len(header) or not all(hasattr(source[name], "__len__") for name in header):
            raise InputError("a table needs one sequence of cells for each column name")
        if len({len(source[name]) for name in header}) > 1:
            raise InputError("the columns differ in length")
        return header, zip(*(source[name] for name in header), strict=True), 1
    if not isinstance(source, Iterable) or isinstance(source, bytes | io.IOBase):
        raise InputError(f"a log is a path, a data frame or rows, not {type(source).__name__}")
    rows = list(source)
    if not rows:
        raise InputError("the log is empty")
    if all(isinstance(row, Mapping) for row in rows):
        header = list(dict.fromkeys(chain.from_iterable(rows)))
        return header, ([row.get(name) for name in header] for row in rows), 1
    if layout.is_signal and all(isinstance(row, Real) for row in rows):
        return ["value"], zip(rows), 1
    for number, row in enumerate(rows, 1):
        if isinstance(row, str | Mapping) or not hasattr(row, "__len__"):
            raise InputError(f"row {number}: expected a tuple or list of cells, not {row!r:.60}")
    if hasattr(rows[0], "_fields"):
        # A named tuple cannot have the field "from", and calls it by its place.
        return [re.sub(r"^_\d+$", "from", name) for name in rows[0]._fields], rows, 1
    if len(rows[0]) == 3 and isinstance(rows[0][2], Real) and not layout.is_signal:
        warn("the rows have no header, so they are read as from, to, duration")
        return ["from", "to", "duration"], rows, 1
    return rows[0], rows[1:], 2


def _gather(header: Sequence[Any], roles: dict[str, list[int]], rows: Rows, separator: str = "") -> dict[str, Column]:
    for first, *others in roles.values():
        if others:
            raise InputError(f"the columns {first + 1} and {others[0] + 1} are both '{header[first]}'; rename one")
    width = 1 + max(k for k, name in enumerate(header) if not is_blank(name))
    numbers = array("q")
    columns = {role: Column(str(header[k]).strip(), [], numbers, separator) for role, (k,) in roles.items()}
    # Names repeat, so keep one copy of each.
    takers = [
        (k, columns[role].cells.append, bool(separator) and role in ("from", "to", "state", "unit"))
        for role, (k,) in roles.items()
    ]
    probe = takers[0][0]
    for number, row in rows:
        if len(row) != width:
            if separator and not all(map(is_blank, row[width:])):
                mend = "quote a cell that holds the separator" + ", such as a decimal comma" * (separator == ",")
                raise InputError(f"row {number}: it has {len(row)} cells and the header {width}; {mend}")
            row = [*row, *[""] * (width - len(row))]
        if is_blank(row[probe]) and all(map(is_blank, row)):
            continue
        numbers.append(number)
        for k, take, is_name in takers:
            take(sys.intern(row[k]) if is_name else row[k])
    if not numbers:
        raise InputError("the log has a header and no rows")
    return columns
