"""Numbers with their uncertainty, and the exponential life tests.

With r failures in a total time on test T the rate is r/T. If the test stops at failure r, then 2 rate T is
chi-square with 2r degrees of freedom. If it stops at a set time, the upper limit takes 2r + 2 degrees.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import special

from symsmp.data.stays import as_times
from symsmp.errors import InputError


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error, and an interval that covers the truth with about the stated `confidence`."""

    value: float
    standard_error: float
    low: float
    high: float
    confidence: float

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the fields, with an infinite number as text."""
        return {k: str(x) if isinstance(x, float) and not isfinite(x) else x for k, x in asdict(self).items()}

    def __str__(self) -> str:
        return f"{self.value:.6g}  ({100 * self.confidence:g}% interval {self.low:.6g} to {self.high:.6g})"


def check_confidence(confidence: float) -> None:
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise InputError(f"the confidence must lie between 0 and 1, such as 0.95, not {confidence}")


def normal_radius(confidence: float) -> float:
    """z: a normal law has this chance within z standard deviations of its mean."""
    return float(special.ndtri((1 + confidence) / 2))


def normal_estimate(role: str, value: float, error: float, confidence: float) -> Estimate:
    """Of a chance p, a location mu, or any other parameter, which is positive. The interval stays in its range."""
    spread = normal_radius(confidence) * error * np.array([-1, 1])
    with np.errstate(over="ignore"):
        if role == "p":
            ends = special.expit(special.logit(value) + spread / (value * (1 - value)))
        else:
            ends = value + spread if role == "mu" else value * np.exp(spread / value)
    return Estimate(float(value), float(error), float(ends[0]), float(ends[1]), confidence)


def rate_estimate(
    count: float, exposure: float, confidence: float, timed: bool = True, two_sided: bool = True
) -> Estimate:
    """`timed` unless observation stops at the last of the events."""
    tail = (1 - confidence) / (2 if two_sided else 1)
    low = special.gammaincinv(count, tail) if count and two_sided else 0  # half the chi-square quantile
    high = special.gammainccinv(count + timed, tail)
    value, error, low, high = (float(x / exposure) for x in (count, count**0.5, low, high))
    return Estimate(value, error, low, high, confidence)


@dataclass(frozen=True)
class LifeTest:
    """`total_time` is that of all units on test; `units_used` includes the replacements."""

    failures: int
    total_time: float
    units_used: int
    rate: Estimate
    mttf: Estimate


def life_test(
    failure_times: Iterable[float],
    units: int,
    *,
    until: float | None = None,
    replacement: bool = False,
    downtime: float = 0,
    confidence: float = 0.95,
    one_sided: bool = False,
) -> LifeTest:
    """The constant failure rate of `units` on test, stopped at the time `until` or else at the last failure.

    Times count from the start of the test. With `replacement` a failed unit is replaced, and `downtime` is the
    total time that took. `one_sided` bounds the rate from above, and so the mean life from below.
    """
    check_confidence(confidence)
    times, timed = as_times(failure_times, "failure times"), until is not None
    count = len(times)
    if not isinstance(units, Integral) or units < 1:
        raise InputError(f"units must be a positive whole number, not {units}")
    if not timed and not count:
        raise InputError("a test without failures was stopped at a time; give it as until")
    stop, idle = as_times([until if timed else times.max(), downtime], "until and downtime")
    if count and times.max() > stop:
        raise InputError(f"the failure at {times.max():g} is after the end of the test, {stop:g}")
    if not replacement and (count > units or idle):
        raise InputError("downtime, or more failures than units, needs replacement=True")
    total = float(units * stop - idle if replacement else times.sum() + (units - count) * stop)
    if total <= 0:
        raise InputError(f"the total time on test is {total:g}; it must be positive")
    rate = rate_estimate(count, total, confidence, timed, not one_sided)
    mean, high = (1 / x if x else inf for x in (rate.value, rate.low))
    mttf = Estimate(mean, mean / max(count, 1) ** 0.5, 1 / rate.high, high, confidence)
    return LifeTest(count, total, units + replacement * (count - (not timed)), rate, mttf)
