"""A process that fails at w times the rate at which it earns. Its reliability is

    E exp(-w L(t)),     with transform   U_i = (1 - g~_i(s + w h_i))/(s + w h_i) + sum_j q~_ij(s + w h_i) U_j.

For w = 1 that is the reliability under a random failure rate. With the sum restricted to a set, it is the joint
law with staying in that set. The failure comes when the total passes an exponential level of rate w, so as a
function of w its moments are transforms in x of those of

    T(x) = the time at which the total exceeds x.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symsmp.algebra.numbers import approximate
from symsmp.algebra.symbols import ONE, ZERO, S, t
from symsmp.analysis.earnings import Branch, Earnings
from symsmp.analysis.passage import Passage
from symsmp.analysis.process import Process
from symsmp.laplace.inverse import Original, original
from symsmp.laws.law import is_infinite
from symsmp.model.parts import State

FAILED = "-> failed"  # no state of a model has an arrow in its name


class Killed(Process):
    def __init__(self, earnings: Earnings, w: sp.Expr) -> None:
        base = earnings.process
        super().__init__(base.model, base.form, base.method)
        self._earnings, self._w, self.kernel, self.notes = earnings, w, base.kernel, base.notes
        self.graph = {i: (*onward, FAILED) if self._can_fail(i) else onward for i, onward in base.graph.items()}
        self.graph[FAILED] = ()

    def _can_fail(self, i: State) -> bool:
        return self._w != 0 and self._earnings.stay(i).earns

    def _alive(self, branch: Branch, n: int) -> sp.Expr:
        return t**n * sp.exp(-self._w * branch.accrued)

    def _sum(self, key: tuple[object, ...], terms: Callable[[], list[sp.Expr]]) -> sp.Expr:
        return self._part(key, str, lambda: sp.Add(*terms()))

    def entry(self, i: State, j: State, n: int = 0, z: sp.Expr = ZERO) -> sp.Expr:
        if not self._can_fail(i):
            return ZERO if j == FAILED else self._earnings.process.entry(i, j, n, z)
        stay, w = self._earnings.stay(i), self._w

        def terms() -> list[sp.Expr]:
            if j != FAILED:
                return [sp.exp(-w * b.bonus) * b.at_jump(self._alive(b, n), z) for b in stay.branches if b.target == j]
            flows = [w * b.during(b.rate * self._alive(b, n), z) for b in stay.spans if b.rate != 0]
            lumps = [b for b in stay.branches if b.bonus != 0]
            return flows + [(1 - sp.exp(-w * b.bonus)) * b.at_jump(self._alive(b, n), z) for b in lumps]

        return self._sum(("entry", i, j, n, z), terms)

    def staying(self, i: State, z: sp.Expr, n: int = 0) -> sp.Expr:
        if not self._can_fail(i):
            return self._earnings.process.staying(i, z, n)
        spans = self._earnings.stay(i).spans
        return self._sum(("staying", i, n, z), lambda: [b.during(self._alive(b, n), z) for b in spans])

    def waiting(self, i: State, n: int = 0, z: sp.Expr = ZERO) -> sp.Expr:
        if z != 0:
            return self.into(i, self.graph[i], n, z)
        return n * self.staying(i, ZERO, n - 1) if n else ONE if self.graph[i] else ZERO

    def function(self, transform: sp.Expr, complement: sp.Expr | None = None, in_time: Any = None) -> Original:
        """A formula in time would come from the kernel's rows, which know nothing of this failure."""
        return super().function(transform, complement)

    @cached_property
    def _cycles(self) -> Callable[[float], float]:
        return self._earnings.process._cycles


def life(
    earnings: Earnings, w: sp.Expr = ONE, start: State | None = None, *, within: frozenset[State] | None = None
) -> Passage:
    """The time to failure at w times the rate of earning, or until the process is not `within` a set."""
    process = earnings.process
    killed = process.once(("killed", earnings.key, w), lambda: Killed(earnings, w))
    outside = () if within is None else process.graph.keys() - within
    return Passage(killed, frozenset([FAILED, *outside]), process.start(start))


def reach_moment(earnings: Earnings, n: int, level: sp.Expr, start: State | None = None) -> sp.Expr:
    """E T(level)^n."""
    earnings.require_nonnegative("the time at which a total is reached")
    passage = life(earnings, S, start)
    if passage.traps and n:
        earnings.process.note("infinite, because the total may stop growing")
        return sp.oo
    moment = passage.moment(n)
    if is_infinite(moment):
        return sp.oo
    cycles = earnings.process.once(("cycles", earnings.key), lambda: _Ringing(earnings))
    return original(moment / S, cycles=cycles, method=earnings.process.method).at(level)


class _Ringing:
    """Like `Resonance`, with the total in place of time: stays that earn nearly fixed amounts make it oscillate."""

    def __init__(self, earnings: Earnings) -> None:
        self._earnings = earnings

    @cached_property
    def _amounts(self) -> list[tuple[float, float]]:
        found = []
        for i, onward in self._earnings.process.graph.items():
            if onward and (stay := self._earnings.stay(i)).earns and not is_infinite(second := stay.growth(2)):
                mean, square = (float(approximate(value, 8)) for value in (stay.growth(1), second))
                found.append((mean, max(square - mean * mean, 0.0)))
        return found

    def __call__(self, level: float) -> float:
        if not self._amounts:
            return 0.0
        means, variances = zip(*self._amounts, strict=True)
        periods = level / min(means)
        return min(periods, 1.3 * sum(means) ** 2 / min(variances)) if min(variances) else periods
