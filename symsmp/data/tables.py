"""From a file, a data frame or rows to the columns of a log, each cell with its row number."""

import csv
import io
import os
import re
import sys
import unicodedata
import warnings
import zipfile
import zlib
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from numbers import Real
from typing import Any

from symsmp import files, limits
from symsmp.errors import InputError, listing, suggestion, warn

LOG_BYTES = 2**30
_ABOVE_HEADER = 100  # rows searched for the header
_SEPARATORS = ",;\t| "

# For each role the names that stand for it, the surest first.
ROLES = {
    "from": ("from", "from state", "state from", "source", "origin", "state"),
    "to": ("to", "to state", "state to", "next", "next state", "target", "destination"),
    "duration": ("duration", "holding time", "sojourn", "sojourn time", "stay", "time in state"),
    "unit": ("unit", "unit id", "asset", "asset id", "machine", "machine id", "equipment", "device", "run", "path"),
    "time": ("time", "timestamp", "time stamp", "datetime", "date time", "date", "t"),
    "state": ("state", "status", "new state"),
    "value": ("value", "load", "level", "signal", "performance", "power", "speed", "output"),
}
_UNIT_OF_MEASURE = re.compile(r"(.+?)\s*[(\[](.*)[)\]]|(.+) (?:in )?(s|sec|seconds|min|minutes|h|hrs|hours|d|days)")

Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Column:
    name: str
    cells: list[Any]
    rows: Sequence[int]
    separator: str = ""  # of the text file that it came from

    def error(self, index: int, message: str) -> InputError:
        return InputError(f"row {self.rows[index]}, column '{self.name}': {message}")

    @property
    def measure(self) -> str:
        """The h of "duration (h)"."""
        return _heading(self.name)[1]


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _folded(name: Any) -> str:
    return " ".join(re.sub(r"[_#*\-.:]", " ", unicodedata.normalize("NFKC", str(name))).casefold().split())


def _heading(name: Any) -> tuple[str, str]:
    found = _UNIT_OF_MEASURE.fullmatch(_folded(name))
    return (found[1] or found[3], found[2] or found[4] or "") if found else (_folded(name), "")


@dataclass(frozen=True)
class Layout:
    """Which columns are sought. `given` has the caller's names for some roles."""

    given: Mapping[str, str]
    is_signal: bool = False
    has_step: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.given, Mapping):
            raise InputError('columns maps roles to names, as in {"duration": "hours"}')
        for role in self.given.keys() - ROLES.keys():
            raise InputError(f"columns: unknown role '{role}'{suggestion(role, ROLES)}")

    def _places(self, role: str, header: Sequence[Any]) -> list[int]:
        if role in self.given:
            return [k for k, name in enumerate(header) if _folded(name) == _folded(self.given[role])]
        taken = {_folded(name) for name in self.given.values()}
        names = [None if _folded(name) in taken else _heading(name)[0] for name in header]
        return next(([k for k, name in enumerate(names) if name == word] for word in ROLES[role] if word in names), [])

    def match(self, header: Sequence[Any]) -> dict[str, list[int]] | None:
        """The places of each role, if this row is the header of a log."""
        found = {role: places for role in ROLES if (places := self._places(role, header))}
        kinds = [("from", "to", "duration"), ("time", "state")]
        if self.is_signal:
            kinds = [("value",) if self.has_step else ("time", "value")]
            used = {k for role in ("time", "unit") for k in found.get(role, ())}
            others = [k for k, name in enumerate(header) if k not in used and not is_blank(name)]
            if "value" not in found and "value" not in self.given and "time" in found and len(others) == 1:
                found["value"] = others
        for needed in kinds:
            roles = {role: found[role] for role in (*needed, "unit") if role in found}
            if roles.keys() >= {*needed, *self.given}:
                days = [k for k, name in enumerate(header) if _folded(name) == "date"]
                return roles | ({"date": days} if days and roles.get("time", days) != days else {})
        return None

    def refusal(self, rows: Iterable[Sequence[Any]]) -> InputError:
        def likeness(row: Sequence[Any]) -> tuple[int, int]:
            return sum(bool(self._places(role, row)) for role in ROLES), sum(not is_blank(cell) for cell in row)

        best = max(rows, key=likeness, default=())
        names = [str(cell).strip()[:40] for cell in best if not is_blank(cell)]
        if not names:
            return InputError("the log is empty")
        for role, name in self.given.items():
            if not self._places(role, best):
                return InputError(f"there is no column '{name}'{suggestion(name, names)}")
        wanted = (
            "a signal needs the columns time and value, or value and --step"
            if self.is_signal
            else "a log needs the columns from, to and duration, or time and state, or time and value with --levels"
        )
        return InputError(
            f"no header found among {listing(map(repr, names), 10)}: {wanted}; "
            "give other names with --from-column, --time-column and the like (columns= in Python)"
        )


def columns_of(source: Any, layout: Layout, encoding: str | None, sheet: str | None) -> dict[str, Column]:
    if not isinstance(source, str | os.PathLike):
        return _from_python(source, layout)
    data = files.read_bytes(source, LOG_BYTES) if os.path.isfile(source) and zipfile.is_zipfile(source) else None
    return _from_workbook(data, layout, sheet) if data else _from_text(source, layout, encoding)


def _from_text(path: files.PathLike, layout: Layout, encoding: str | None) -> dict[str, Column]:
    if os.fspath(path).lower().endswith(".xls"):
        raise InputError("the old .xls format cannot be read; save the sheet as .xlsx or CSV")
    try:
        text = files.read_text(path, encoding, LOG_BYTES)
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
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.require(size, LOG_BYTES, "the unpacked size in bytes", "save the sheet as CSV")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            return _from_sheets(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), layout, sheet)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, TypeError, OSError, EOFError):
        raise InputError("this is no .xlsx workbook, or it is damaged; save it again as .xlsx or CSV") from None


def _from_sheets(book: Any, layout: Layout, sheet: str | None) -> dict[str, Column]:
    if sheet is not None and sheet not in book.sheetnames:
        raise InputError(f"there is no sheet '{sheet}'{suggestion(sheet, book.sheetnames)}")
    found, seen = {}, []
    for page in (page for page in book.worksheets if sheet in (None, page.title)):
        page.reset_dimensions()  # some programs declare too few rows
        rows = enumerate(page.iter_rows(values_only=True), 1)
        above: list[int] = []
        for number, row in islice(rows, _ABOVE_HEADER):
            seen.append(row)
            if roles := layout.match(row):
                found[page.title] = above, row, roles, rows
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
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        header = list(getattr(source, "columns", source))
        if len(set(header)) < len(header) or not all(hasattr(source[name], "__len__") for name in header):
            raise InputError("a table needs one sequence of cells for each column name")
        if len({len(source[name]) for name in header}) > 1:
            raise InputError("the columns differ in length")
        return header, zip_longest(*(source[name] for name in header)), 1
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
