"""Laws of totals that renew. V counts the entries into j, so

    P(V = 0)~ = (1 - phi~_ij)/s          P(V = n)~ = phi~_ij phi~_jj^(n-1) (1 - phi~_jj)/s

If spells Z inside a set alternate with independent spells Y outside, the time inside exceeds x at T(x), and

    P(T(x) <= t) = sum_n P(N(x) = n) F_Y^{*n}(t - x),     N counting the renewals of Z.
"""

from functools import cache

import sympy as sp
from flint import acb, arb

from symsmp import limits
from symsmp.algebra.balls import Balls, widened
from symsmp.algebra.lazy import Differentiation, depends_on
from symsmp.algebra.rational import tidy
from symsmp.algebra.symbols import ONE, S
from symsmp.analysis.passage import Passage, between
from symsmp.analysis.process import Process
from symsmp.errors import InputError, LimitError, NoResultError, listing
from symsmp.laplace.delays import steps_of
from symsmp.laplace.inverse import Original, original
from symsmp.model.graph import reachable
from symsmp.model.parts import State

MOST_RENEWALS = 400
_FEW_TERMS = 32


def whole(n: sp.Expr, what: str) -> int:
    if not (n.is_Integer and n >= 0):
        raise InputError(f"{what} must be a whole number, not {n}")
    return int(n)


def _first_entry(process: Process, j: State, start: State | None) -> Passage:
    return Passage(process, frozenset([j]), process.start(start), returning=True)


def _entry_number(process: Process, j: State, n: int, z: sp.Expr, start: State | None) -> sp.Expr:
    """The transform of the time of entry n."""
    limits.require(n, limits.EXPONENT, "the number of entries", "use total_normal")
    return _first_entry(process, j, start).transform(z) * between(process, j, j).transform(z) ** (n - 1)


def count_transform(process: Process, j: State, n: int, z: sp.Expr, start: State | None = None) -> sp.Expr:
    """Of P(V(t) = n)."""
    if n == 0:
        return _first_entry(process, j, start).survival_transform(z)
    return _entry_number(process, j, n, z, start) * between(process, j, j).survival_transform(z)


def _of_a_sum(like: Original, transform: sp.Expr, terms: int) -> Original:
    """A sum of many times has poles too high for residues, and a narrow law that the Bromwich line must resolve."""
    numeric = like.method == "auto" and terms > _FEW_TERMS and not steps_of(transform)

    def cycles(time: float) -> float:
        return (like.cycles(time) if like.cycles else 0) + terms**0.5

    return original(transform, cycles=cycles, method="bromwich" if numeric else like.method)


def count_function(process: Process, j: State, n: int, start: State | None = None) -> Original:
    return _of_a_sum(process.function(ONE), count_transform(process, j, n, S, start), n)


def count_above(process: Process, j: State, level: sp.Expr, time: sp.Expr, start: State | None = None) -> sp.Expr:
    """P(V(t) > level)."""
    n = whole(sp.floor(level), "the level of a count") + 1
    return _of_a_sum(process.function(ONE), _entry_number(process, j, n, S, start) / S, n).at(time)


class Alternation(sp.Function):
    """Alternation(work, rest, wait, x, t): P(T(x) <= t), from the laws of Z, of Y, and of the wait for the first Z.

    Each law is an `Original` that holds its Stieltjes transform.
    """

    def _eval_evalf(self, prec: int) -> None:
        return None

    def derivative(self, d: Differentiation) -> sp.Expr:
        raise NoResultError("reach_cdf is summed numerically, so it has no derivative; take a difference of two values")

    def closed_form(self) -> sp.Expr:
        raise NoResultError("it is an infinite series of convolutions, so it has values but no formula")

    def in_balls(self, balls: Balls) -> acb:
        work, rest, wait, x, time = self.args
        if not (x.is_number and time.is_number):
            raise NoResultError("it is a series that is summed at one time; ask for one value at a time")
        if time < x:
            return acb(0)

        def cdf(f: Original, transform: sp.Expr, n: int, at: sp.Expr) -> acb:
            if transform == 1:
                return acb(1)
            # Few terms get relative accuracy, for the sake of small chances; many get absolute accuracy.
            return _of_a_sum(f, transform / S, n).values([at], balls, float(n > _FEW_TERMS))[0]

        @cache
        def renewed(n: int) -> acb:
            """P(N(x) >= n)."""
            return cdf(work, work.transform**n, n, x)

        negligible = arb(10) ** -(balls.digits + 4)
        first, stride = 0, _FEW_TERMS
        while stride > 1:  # pass over the counts that are all but sure to be exceeded
            if (1 - renewed(first + stride)).real.lower() < negligible:
                first, stride = first + stride, 2 * stride
                limits.require(first, limits.EXPONENT, "the number of spells before this total", "use reach_normal")
            else:
                stride //= 4
        total = widened(acb(0), abs(1 - renewed(first)).upper())
        for n in range(first, first + MOST_RENEWALS):
            rested = cdf(rest, wait.transform * rest.transform**n, n, time - x)
            total += (renewed(n) - renewed(n + 1)) * rested
            left = abs(renewed(n + 1) * rested).upper()  # both factors fall with n
            if not left > max(abs(total).lower() * negligible, total.real.rad()):
                return widened(total, left)
        raise LimitError(f"the series has more than the limit of {MOST_RENEWALS} terms that matter; use reach_normal")


def _doors(process: Process, reached: list[State], inside: frozenset[State]) -> set[State]:
    return {j for i in reached if i not in inside for j in process.graph[i] if j in inside}


def time_above(
    process: Process, states: frozenset[State], level: sp.Expr, time: sp.Expr, start: State | None = None
) -> sp.Expr:
    """P(T(level) <= t) for the time spent in the states, if they alternate with the others."""
    if level.is_negative or time.is_negative or (level + time).is_infinite:
        raise InputError("a level and a time must be finite and not negative")
    law, others = process.start(start), frozenset(process.graph) - states
    reached = reachable(process.graph, law)
    doors = _doors(process, reached, states) | (law.keys() & states)
    refusal = f"the exact law needs an alternating process, and {{{listing(states)}}}"
    if len(doors) != 1:
        raise NoResultError(f"{refusal} is entered through {listing(doors) or 'no state'}, not one; use reach_normal")
    work = Passage(process, others, dict.fromkeys(doors, ONE))
    exits = dict.fromkeys(_doors(process, reached, others), ONE)
    if len(exits) > 1:
        whole_spell = work.transform(S)
        exits = {j: tidy(work.transform_system(S, frozenset([j]))[min(doors)] / whole_spell) for j in exits}
        if any(depends_on(chance) for chance in exits.values()):
            raise NoResultError(f"{refusal} is left in a way that depends on the time spent there; use reach_normal")
    laws = work, Passage(process, states, exits), Passage(process, states, law)
    return Alternation(*(process.function(passage.transform(S)) for passage in laws), level, time)
