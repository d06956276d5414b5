"""Estimates of quantities by simulation, with confidence intervals.

A quantity becomes a formula in sample means. Its standard error comes from the jackknife over groups of runs,
which covers ratios and any formula in several quantities. A lone proportion gets Clopper and Pearson's interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from symsmp.algebra.arrays import evaluate
from symsmp.algebra.lazy import unknowns_of, unwrapped
from symsmp.analysis.process import Process
from symsmp.data.simulation import Path, Player
from symsmp.errors import InputError, LimitError, NoResultError, place
from symsmp.language.curves import horizon_of
from symsmp.language.sampled import Sampled
from symsmp.language.syntax import parse
from symsmp.laws.law import Value
from symsmp.model.model import Model
from symsmp.model.parts import State

_FEWEST_RUNS = 200


@dataclass(frozen=True)
class Estimate:
    """`low` to `high` is the confidence interval at `level`."""

    quantity: str
    value: float
    low: float
    high: float
    standard_error: float
    level: float
    runs: int
    seed: int
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        width = self.high - self.low
        digits = int(np.clip(np.log10(abs(self.value) / width) + 3, 3, 15)) if 0 < width < np.inf and self.value else 6
        digits = max(digits, len(f"{self.high:.0f}")) if abs(self.high) < 1e9 else digits  # 26580, not 2.658e+04
        interval = f"{self.level * 100:g}% interval {self.low:.{digits}g} to {self.high:.{digits}g}"
        head = f"{self.quantity} ≈ {self.value:.{digits}g}  ({interval}; {self.runs:,} runs, seed {self.seed})"
        return "\n".join([head, *(f"  note: {note}" for note in self.notes)])


def simulate(
    model: Model,
    quantity: str,
    *,
    runs: int = 10_000,
    seed: int = 0,
    level: float = 0.95,
    values: Mapping[Any, Any] | None = None,
) -> Estimate:
    """Estimate a quantity, or a formula in quantities, by playing the model's clocks."""
    if not 0 < level < 1:
        raise InputError(f"the level must lie between 0 and 1, such as 0.95, not {level}")
    model = model.with_values(values) if values else model
    player = Player(model, runs, seed)
    if runs < _FEWEST_RUNS:
        raise InputError(f"an interval needs at least {_FEWEST_RUNS} runs")
    with place(quantity):
        sampled = Sampled(Process(model, "numeric"), player)
        expr = unwrapped(sampled(parse(quantity)))
        if missing := unknowns_of(expr):
            raise NoResultError(f"{min(map(str, missing))} has no value; an estimate is of one number")
        value, low, high, error = (float(expr),) * 3 + (0.0,) if expr.is_infinite else _interval(expr, sampled, level)
    return Estimate(quantity, value, low, high, error, level, runs, seed, tuple(sampled.process.notes))


def _interval(expr: sp.Expr, sampled: Sampled, level: float) -> tuple[float, float, float, float]:
    used = {x: values for x, values in sampled.replicates.items() if expr.has(x)}
    values = np.atleast_1d(evaluate(expr, used))
    value, groups = float(values[0]), max(len(values) - 1, 1)
    error = float(np.sqrt((groups - 1) * values[1:].var())) if used else 0.0
    if len(used) == 1 and (x := next(iter(used))) in sampled.counts:
        k, n, tail = sampled.counts[x], sampled.player.runs, (1 - level) / 2
        ends = (
            special.betaincinv(k, n - k + 1, tail) if k else 0,
            special.betaincinv(k + 1, n - k, 1 - tail) if k < n else 1,
        )
        reach = evaluate(expr, {x: np.linspace(*ends, 101)})
        if np.isfinite(value) and not np.isnan(reach).any():
            return value, float(reach.min()), float(reach.max()), error
    if sampled.scarce & used.keys() or not np.isfinite(values).all():
        raise LimitError("too few runs met the event for an interval; raise the number of runs, or use solve")
    half = error * float(special.stdtrit(max(groups - 1, 1), (1 + level) / 2))
    return value, value - half, value + half, error


def sample_paths(
    model: Model, horizon: Value, runs: int = 1, seed: int = 0, *, start: State | None = None
) -> list[Path]:
    """Independent paths up to the horizon, each with its `states`, their entry `times`, and its `end`."""
    end = float(horizon_of(horizon))
    law = Process(model, "numeric").start(None if start is None else model._state(start))
    return Player(model, runs, seed).paths(law, end)
