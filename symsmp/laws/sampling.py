"""Draws from a law that has no generator of its own."""

import numpy as np
import sympy as sp

from symsmp.algebra.arrays import evaluate
from symsmp.algebra.lazy import Lazy
from symsmp.algebra.symbols import X
from symsmp.laws.curves import Curve


def by_inversion(survival: Curve, u: np.ndarray) -> np.ndarray:
    """The least x with P(T > x) <= u, by bisection."""
    expr = survival.at(X)
    grid = np.exp(np.linspace(-60, 60, 1201))
    if expr.has(sp.Integral, Lazy):
        # Each value costs an integral, so tabulate finely once and interpolate.
        values = np.nan_to_num(evaluate(expr, {X: grid[::10]}))
        inside = np.flatnonzero((values < values[0] - 1e-9) & (values > 1e-9))
        low, high = (max(inside[0] - 1, 0), min(inside[-1] + 1, 120)) if len(inside) else (0, 120)
        grid = np.geomspace(grid[10 * low], grid[10 * high], 4000)
        values = np.minimum.accumulate(np.nan_to_num(evaluate(expr, {X: grid})))
        return np.interp(-u, -values, grid, left=0.0)
    values = np.minimum.accumulate(np.nan_to_num(evaluate(expr, {X: grid})))
    place = np.searchsorted(-values, -u)
    low, high = np.append(0.0, grid)[place], np.append(grid, np.inf)[place]
    for _ in range(52):
        middle = (low + high) / 2
        below = evaluate(expr, {X: middle}) > u
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(place == 0, 0.0, high)
