"""Order statistics of independent times, of like or unlike laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import factorial
from typing import Any

import sympy as sp

from symsmp import limits
from symsmp.algebra.expressions import Value, exact
from symsmp.algebra.symbols import ONE, ZERO, step
from symsmp.errors import InputError, NoResultError
from symsmp.laws.combined import MOST_LAWS, Alias, OfLaws, laws_in
from symsmp.laws.curves import CONSTANT, Curve, Measure
from symsmp.laws.law import Law


def _counts(pairs: Sequence[tuple[Any, Any]], one: Any) -> list[Any]:
    """The chance that exactly 0, 1, ... of independent events happen, from (happens, does not) of each."""
    chances = [one]
    for yes, no in pairs:
        middle = [stay * no + rise * yes for stay, rise in zip(chances[1:], chances, strict=False)]
        chances = [chances[0] * no, *middle, chances[-1] * yes]
    return chances


@dataclass(frozen=True)
class OrderStatistic(Law):
    """The rank-th smallest of independent times: of a list of laws, or of n copies of one."""

    rank: int
    laws: Sequence[Law] | Law
    n: int | None = None

    def _normalise(self) -> None:
        if self.n is not None:
            if not exact(self.n).is_Integer or isinstance(self.laws, Sequence):
                raise InputError("n= counts copies of one law, as in OrderStatistic(2, Exponential(1), n=3)")
            limits.require(int(self.n), MOST_LAWS, "the number of copies", "use states for the parts")
            object.__setattr__(self, "laws", [self.laws] * int(self.n))
            object.__setattr__(self, "n", None)
        object.__setattr__(self, "laws", laws_in(self, self.laws))
        if not exact(self.rank).is_Integer or not 1 <= self.rank <= len(self._all):
            raise InputError(f"the rank must be a whole number from 1 to {len(self._all)}, not {self.rank}")
        object.__setattr__(self, "rank", int(self.rank))

    @property
    def _all(self) -> tuple[Law, ...]:
        assert isinstance(self.laws, tuple)
        return self.laws

    @cached_property
    def _rung(self) -> list[Curve]:
        return _counts([(law._cdf, law._survival) for law in self._all], CONSTANT)

    @cached_property
    def _survival(self) -> Curve:
        return sum(self._rung[: self.rank], Curve())

    @cached_property
    def _cdf(self) -> Curve:
        return sum(self._rung[self.rank :], Curve())

    @cached_property
    def _measure(self) -> Measure:
        density = Curve()
        for law in dict.fromkeys(self._all):
            others = list(self._all)
            others.remove(law)
            deciding = _counts([(other._cdf, other._survival) for other in others], CONSTANT)[self.rank - 1]
            density += law._measure.density * deciding * sp.Integer(self._all.count(law))

        def reached(x: sp.Expr, just_before: bool) -> sp.Expr:
            chances = [law.cdf(x) - (dict(law._atoms).get(x, ZERO) if just_before else ZERO) for law in self._all]
            return sp.Add(*_counts([(p, 1 - p) for p in chances], ONE)[self.rank :])

        times = dict.fromkeys(x for law in self._all for x, _ in law._atoms)
        return Measure.of(density, ((x, reached(x, False) - reached(x, True)) for x in times))

    @property
    def _is_elementary(self) -> bool:
        return all(law._is_elementary for law in self._all)

    def _draw(self, rng: Any, size: int) -> Any:
        import numpy as np

        return np.sort([law.sample(size, rng) for law in self._all], axis=0)[self.rank - 1]

    def joint_cdf(self, other_rank: int, x: Value, y: Value) -> sp.Expr:
        """P(this one <= x, and the one of `other_rank` from the same sample <= y)."""
        x, y = exact(x), exact(y)

        def ordered(i: int, u: sp.Expr, j: int, v: sp.Expr) -> sp.Expr:
            chances = {(0, 0): ONE}  # by how many have come by u, and by v
            for law in self._all:
                moves = {(1, 1): law.cdf(u), (0, 1): law.cdf(v) - law.cdf(u), (0, 0): law.survival(v)}
                old, chances = chances, {}
                for (a, b), p in old.items():
                    for (da, db), q in moves.items():
                        key = min(a + da, i), min(b + db, j)
                        chances[key] = chances.get(key, ZERO) + p * q
            return chances[i, j]

        self._check_other(other_rank)
        first = step(y - x)
        return first * ordered(self.rank, x, other_rank, y) + (1 - first) * ordered(other_rank, y, self.rank, x)

    def joint_density(self, other_rank: int, x: Value, y: Value) -> sp.Expr:
        """The density of this one at x and the one of `other_rank` at y."""
        self._check_other(other_rank)
        if any(law._atoms for law in self._all):
            raise NoResultError("laws with atoms have no joint density; use joint_cdf")
        (i, u), (j, v) = sorted([(self.rank, exact(x)), (other_rank, exact(y))], key=lambda pair: pair[0])
        wanted = (i - 1, 1, j - i - 1, 1, len(self._all) - j)
        if len(set(self._all)) == 1:
            chances = self._places(self._all[0], u, v)
            terms = (p**k / factorial(k) for p, k in zip(chances, wanted, strict=True))
            return step(v - u) * factorial(len(self._all)) * sp.Mul(*terms)
        found = {(0, 0, 0, 0, 0): ONE}
        for law in self._all:
            old, found = found, {}
            for counts, p in old.items():
                for place, q in enumerate(self._places(law, u, v)):
                    if counts[place] < wanted[place]:
                        key: Any = tuple(c + (n == place) for n, c in enumerate(counts))
                        found[key] = found.get(key, ZERO) + p * q
        return step(v - u) * found[wanted]

    @staticmethod
    def _places(law: Law, u: sp.Expr, v: sp.Expr) -> tuple[sp.Expr, ...]:
        return law.cdf(u), law.density(u), law.cdf(v) - law.cdf(u), law.density(v), law.survival(v)

    def _check_other(self, rank: int) -> None:
        if rank == self.rank or not 1 <= rank <= len(self._all):
            raise InputError(f"the other rank must be from 1 to {len(self._all)} and differ from {self.rank}")


class Minimum(OfLaws, Alias):
    """The least of independent times."""

    @property
    def _plain(self) -> Law:
        from symsmp.laws.races import merged

        laws = merged(self.laws)
        return laws[0] if len(laws) == 1 else OrderStatistic(1, laws)


class Maximum(OfLaws, Alias):
    """The greatest of independent times."""

    @property
    def _plain(self) -> Law:
        return OrderStatistic(len(self.laws), self.laws)
