"""The axes of a plot, the same in pgfplots and in SVG."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from math import ceil, floor, isclose, isfinite, log10


def round_above(x: float, steps: Iterable[float] = (1, 2, 2.5, 5, 10)) -> float:
    """The least of the steps, times a power of ten, that reaches x."""
    power = floor(log10(x))
    return next(value for step in steps if (value := float(f"{step}e{power}")) >= x * (1 - 1e-9))


@dataclass(frozen=True)
class Axis:
    """Values are drawn as value/10^power, or as their logarithms; TeX's arithmetic has few digits and little range."""

    low: float
    high: float
    ticks: list[tuple[float, str]]  # where, and the LaTeX
    power: int = 0
    log: bool = False
    origin: float = 0.0  # taken off, where values differ only in late digits

    def drawn(self, value: float) -> float:
        if self.log:
            return log10(value) if value > 0 else float("nan")
        return value / 10.0**self.power - self.origin


def axis(values: Iterable[float], log: bool, tight: bool = False) -> Axis:
    """With `tight`, it ends where the values do."""
    known = [x for x in values if isfinite(x) and (x > 0 or not log)] or [1.0]
    low, high = min(known), max(known)
    if log:
        first, last = floor(log10(low) + 1e-9), ceil(log10(high) - 1e-9)
        last += first == last
        powers = range(first, last + 1, ceil((last - first) / 6))
        return Axis(first, last, [(n, f"10^{{{n}}}") for n in powers], log=True)
    size = max(abs(low), abs(high), 1e-290)
    if high - low <= 1e-6 * size:
        low, high = (0, 1) if size < 1e-280 else (min(0, 1.25 * low), max(0, 1.25 * high))
    elif 0 < low < high / 3:
        low = 0
    power = floor(log10(max(abs(low), abs(high))))
    power = 0 if -2 <= power <= 3 + tight else power
    low, high = low / 10.0**power, high / 10.0**power
    step = round_above((high - low) / 5.001)
    first, last = floor(low / step + 1e-3), ceil(high / step - 1e-3)
    if not tight:
        is_bound = high == 0 or isclose(last * step * 10.0**power, 1)  # a probability goes no further
        last += high > (last - 0.05) * step and not is_bound  # keeps the curve off the frame
        low, high = first * step, last * step
    origin = low if high - low < abs(high) / 20 else 0.0
    marks = [n * Decimal(repr(step)).normalize() for n in range(first, last + 1)]
    ticks = [(float(x) - origin, f"{x:f}") for x in marks if low - step / 1e3 <= x <= high + step / 1e3]
    return Axis(low - origin, high - origin, ticks, power, origin=origin)
