"""Times as numbers, dates or lengths of time. Dates are counted in whole microseconds, so differences are exact."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np

from symsmp.data.cells import Column, is_blank, is_number, numbers
from symsmp.data.headers import heading
from symsmp.errors import InputError, suggestion, warn

DATE_ORDERS = ("dmy", "mdy", "ymd")
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "week": 604_800, "year": 31_557_600}
_UNITS = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d"}
_MONTHS = "january february march april may june july august september october november december"
_TICK = timedelta(microseconds=1)
_DAY = timedelta(days=1) / _TICK
_EPOCHS = {False: datetime(1970, 1, 1), True: datetime(1970, 1, 1, tzinfo=UTC)}
_SERIAL_EPOCH = datetime(1899, 12, 30)
_SERIAL_DAYS = (36_526, 55_153)  # what spreadsheets store for the years 2000 to 2050
_MOMENT = re.compile(r"(.*?)(?:(?:,?\s+|T)(\d{1,2}:\d\d.*))?", re.DOTALL)
_CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?([-+]\d\d:?(?:\d\d)?)?"
)
_SPAN = re.compile(r"\s*(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*")


@dataclass(frozen=True)
class Reading:
    """The caller's word on what a column may leave open."""

    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"unknown date order '{self.date_order}'{suggestion(self.date_order, DATE_ORDERS)}")


@dataclass(frozen=True)
class Times:
    """`per_unit` of the `ticks` make one `unit`. `end` is that of observation, in ticks."""

    ticks: np.ndarray
    per_unit: float
    unit: str
    end: float | None = None
    may_wrap: bool = False  # they may be times of day


def unit_of_time(text: str) -> str | None:
    """The h of "Hours"."""
    word = text.lower() if len(text) < 3 else text.lower().removesuffix("s")
    return word if word in _SECONDS else _UNITS.get(word)


def _in_microseconds(ticks: np.ndarray, reading: Reading, end: float | None = None) -> Times:
    if (unit := unit_of_time(reading.time_unit or "h")) is None:
        raise InputError(f"dates cannot be counted in '{reading.time_unit}'{suggestion(reading.time_unit, _SECONDS)}")
    return Times(ticks, 1e6 * _SECONDS[unit], unit, end)


def _mostly(column: Column, test: Callable[[Any], Any]) -> bool:
    """One bad cell must not decide what the column is."""
    head = [cell for cell in column.cells[:25] if not is_blank(cell)]
    return 2 * sum(bool(test(cell)) for cell in head) >= max(len(head), 1)


def _span(cell: Any) -> float | None:
    if isinstance(cell, np.timedelta64):
        cell = cell.astype("timedelta64[us]").item()
    if isinstance(cell, timedelta):
        return cell / _TICK
    found = _SPAN.fullmatch(str(cell)) if isinstance(cell, str | time) else None
    if not found:
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
    return round(1e6 * (((24 * days + hours) * 60 + minutes) * 60 + seconds))


def lengths(column: Column, reading: Reading) -> Times:
    """Numbers, or hours:minutes:seconds."""
    if not _mostly(column, lambda cell: _span(cell) is not None):
        own = heading(column.name)[1]
        if reading.time_unit and unit_of_time(own) not in (None, unit_of_time(reading.time_unit)):
            raise InputError(f"column '{column.name}' is in {own}, and --time-unit converts no numbers; leave it out")
        return Times(numbers(column, reading.decimal), 1.0, reading.time_unit or own)
    spans = list(map(_span, column.cells))
    if None in spans:
        index = spans.index(None)
        raise column.error(index, f"'{column.cells[index]}' is not hours:minutes:seconds, as the others are")
    if isinstance(column.cells[0], str) and column.cells[0].count(":") == 1:
        warn(str(column.error(0, f"'{column.cells[0]}' is read as hours:minutes; else write hours:minutes:seconds")))
    return _in_microseconds(np.array(spans, float), reading)


def instants(column: Column, days: Column | None, until: Any, reading: Reading) -> Times:
    """The times of the records, and the end of observation on the same scale. `days` is a column of their dates."""
    if days is not None and _mostly(column, lambda cell: _span(cell) is not None or _clock(str(cell).strip())):
        for index in (k for k, cell in enumerate(column.cells) if is_blank(cell)):
            raise column.error(index, "the cell is empty; fill it in, or remove the row")
        joined = [
            f"{str(day).removesuffix(' 00:00:00')} {hour}" for day, hour in zip(days.cells, column.cells, strict=True)
        ]
        column = replace(column, name=f"{days.name} {column.name}", cells=joined)
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", str(cell)) for cell in column.cells):
        warn(str(column.error(0, f"{column.cells[0]} and the like are read as dates: year, month, day")))
        column, until = replace(column, cells=list(map(str, column.cells))), until and str(until)
    elif _mostly(column, lambda cell: is_number(cell) or _span(cell) is not None):
        times = lengths(column, reading)
        may_be_serial = _SERIAL_DAYS[0] <= times.ticks.min() and times.ticks.max() <= _SERIAL_DAYS[1]
        if may_be_serial and not is_number(until) and (end := _standard(until)) and end.tzinfo is None:
            ticks = np.round(_DAY * times.ticks, -3)  # a date for the end shows that these are dates too
            return _in_microseconds(ticks, reading, (end - _SERIAL_EPOCH) / _TICK)
        if may_be_serial and not times.unit:
            doubt = "if these numbers are a spreadsheet's serial dates, the model's times are in days"
            warn(f"column '{column.name}': {doubt}; say so with --time-unit d, or format the cells as dates")
        return _ended(replace(times, may_wrap=times.per_unit != 1 and times.ticks.max() <= _DAY), until)
    ticks = _dates(column, until, reading.date_order)
    return _in_microseconds(ticks[: len(column.cells)], reading, None if until is None else ticks[-1])


def _ended(times: Times, until: Any) -> Times:
    if until is None:
        return times
    if times.per_unit != 1 and (end := _span(until)) is not None:
        return replace(times, end=end)
    if not is_number(until):
        raise InputError(f"--until must be a number, as the log's times are, not '{until}'")
    try:
        return replace(times, end=times.per_unit * numbers(Column("", [until], [0]), None)[0])
    except InputError:
        raise InputError(f"--until: write '{until}' as a finite number with a decimal point and no commas") from None


def _dates(column: Column, until: Any, order: str | None) -> np.ndarray:
    cells = column.cells if until is None else [*column.cells, until]

    def error(index: int, message: str) -> InputError:
        return column.error(index, message) if index < len(column.cells) else InputError(f"--until: {message}")

    day_of, clock_of = cache(_day), cache(_clock)
    ticks, zoned = np.zeros(len(cells)), np.zeros(len(cells), bool)
    written: dict[str, list[int]] = {}  # days that need the whole column to be understood
    for k, cell in enumerate(cells):
        if (moment := _standard(cell)) is not None:
            zoned[k] = aware = moment.tzinfo is not None
            ticks[k] = (moment - _EPOCHS[aware]) / _TICK
            continue
        parts = _MOMENT.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip())
        if not parts or (clock := clock_of(parts[2] or "0:00")) is None or not day_of(parts[1], order):
            problem = "the cell is empty" if is_blank(cell) else f"'{cell!s:.40}' is no date"
            raise error(k, problem + f" in the order {order}" * bool(order) + "; write it like 2024-01-31 14:30")
        ticks[k], zoned[k] = clock
        written.setdefault(parts[1], []).append(k)
    if zoned.any() and not zoned.all():
        raise error(int(np.argmax(zoned != zoned[0])), "some times have a time zone and some have none; give all one")
    for text, day in _days(written, order, error).items():
        ticks[written[text]] += (day - _EPOCHS[False]) / _TICK
    return ticks


def _days(
    written: dict[str, list[int]], order: str | None, error: Callable[[int, str], InputError]
) -> dict[str, datetime]:
    """One order of day, month and year has to fit all these texts, and all that fit have to agree."""
    readings, orders = {text: _day(text, order) for text in written}, list(DATE_ORDERS)
    for text, places in written.items():
        if not (orders := [name for name in orders if name in readings[text]]):
            raise error(places[0], f"'{text}' has day and month in another order than the rows above; use one order")
    for text, places in written.items():
        if len({readings[text][name] for name in orders}) > 1:
            mend = " or ".join(f"--date-order {name}" for name in orders)
            raise error(
                places[0], f"'{text}' is ambiguous: it does not show which is the day and which the month; give {mend}"
            )
    if order is None and (short := next((x for x in written if re.fullmatch(r"\d\d[/.]\d\d[/.]\d\d", x)), None)):
        warn(f"in '{short}' the year is taken to be last; --date-order ymd changes that")
    return {text: days[orders[0]] for text, days in readings.items()}


def _standard(cell: Any) -> datetime | None:
    if isinstance(cell, str):
        try:
            return datetime.fromisoformat(cell.strip())
        except ValueError:
            return None
    if is_blank(cell):
        return None
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    return cell if isinstance(cell, datetime) else datetime.combine(cell, time()) if isinstance(cell, date) else None


def _clock(text: str) -> tuple[float, bool] | None:
    """Microseconds since midnight, and whether a time zone is given."""
    if not (found := _CLOCK.fullmatch(text.lower())) or int(found[1]) > (12 if found[4] else 24):
        return None
    hours, minutes, seconds, half, zone, offset = found.groups()
    total = 60 * (int(hours) % 12 + 12 * (half == "p") if half else int(hours)) + int(minutes)
    if offset:
        total -= int(offset[0] + "1") * (60 * int(offset[1:3]) + int(offset[3:].lstrip(":") or 0))
    return round(1e6 * (60 * total + float((seconds or "0").replace(",", ".")))), bool(zone or offset)


def _day(text: str, asked: str | None) -> dict[str, datetime]:
    """The day under each order of a column in which this text is a date."""
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    parts = re.findall(r"[0-9]+|[^\W\d_年月日]+", text)
    if len(parts) != 3 or max(map(len, parts)) > 9:
        return {}
    named = [k for k, part in enumerate(parts) if not part.isdigit()]
    for k in named:
        months = (n for n, month in enumerate(_MONTHS.split(), 1) if len(parts[k]) > 2 and month.startswith(parts[k]))
        parts[k] = str(next(months, 0))
    if len(parts[0]) == 4:
        evident = "ymd"
    elif named:
        evident = "mdy" if named == [0] else "ymd" if asked == "ymd" and len(parts[2]) < 4 else "dmy"
    else:
        evident = asked or ("dmy" if "." in text else "")  # no one writes the month first with points
    found = {}
    for order in DATE_ORDERS if named in ([], [0], [1]) else ():
        field = dict(zip(evident or order, parts, strict=True))
        if len(field["y"]) in (2, 4) and (evident or order != "ymd" or "-" in text):
            year = int(field["y"]) if len(field["y"]) == 4 else 1969 + (int(field["y"]) - 69) % 100  # as in POSIX
            with suppress(ValueError):
                found[order] = datetime(year, int(field["m"]), int(field["d"]))
    return found
