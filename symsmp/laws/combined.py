"""Laws made of independent others: mixtures, sums, shifts, scalings and order statistics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import comb, factorial
from typing import Any, Self

import sympy as sp

from symsmp import limits
from symsmp.algebra.rational import is_zero
from symsmp.algebra.symbols import ONE, ZERO, step
from symsmp.errors import InputError, NoResultError
from symsmp.laws.curves import CONSTANT, Curve, Measure
from symsmp.laws.law import Constraint, Law, Value, exact
from symsmp.laws.standard import Deterministic, Exponential

_MOST_LAWS = 100


def _laws(owner: Law, laws: Any) -> tuple[Law, ...]:
    from symsmp.laws.written import as_law

    name = type(owner).__name__
    if not isinstance(laws, Sequence) or not laws:
        raise InputError(f"{name} needs a list of laws")
    limits.require(len(laws), _MOST_LAWS, f"the number of laws in {name}", "use states for the parts")
    return tuple(map(as_law, laws))


def _values(owner: Law, values: Any) -> tuple[sp.Expr, ...]:
    if not isinstance(values, Sequence | sp.MatrixBase) or not len(values):
        raise InputError(f"{type(owner).__name__} needs a list of numbers, such as [0.3, 0.7]")
    return tuple(map(exact, values))


class _Alias(Law):
    """Another name for the law `_plain`."""

    @property
    def _plain(self) -> Law:
        raise NotImplementedError

    @cached_property
    def _same(self) -> Law:
        return self._plain

    def _own_constraints(self) -> Iterator[Constraint]:
        yield from super()._own_constraints()
        for law in self._same._family():
            yield from law._own_constraints()

    @cached_property
    def _survival(self) -> Curve:
        return self._same._survival

    @cached_property
    def _measure(self) -> Measure:
        return self._same._measure

    @property
    def _is_elementary(self) -> bool:
        return self._same._is_elementary

    @property
    def _atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return self._same._atoms

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return self._same._tail(n, z, x)

    def _draw(self, rng: Any, size: int) -> Any:
        return self._same.sample(size, rng)


@dataclass(frozen=True)
class Mixture(Law):
    """Law i with probability weights[i]. Deterministic(0) among them gives mass at zero."""

    weights: Sequence[Value]
    laws: Sequence[Law]

    def _normalise(self) -> None:
        object.__setattr__(self, "weights", _values(self, self.weights))
        object.__setattr__(self, "laws", _laws(self, self.laws))
        if len(self.weights) != len(self.laws):
            raise InputError(f"Mixture has {len(self.weights)} weights for {len(self.laws)} laws")
        if not is_zero(total := 1 - sp.Add(*self.weights)):
            raise InputError(f"the weights of a mixture must sum to 1, but {total} is missing")

    def _own_constraints(self) -> Iterator[Constraint]:
        return (Constraint(w, False, f"the weight {w} of a mixture is negative") for w in self.weights)

    @property
    def _parts(self) -> list[tuple[sp.Expr, Law]]:
        return [(w, law) for w, law in zip(self.weights, self.laws, strict=True) if w != 0]

    @cached_property
    def _survival(self) -> Curve:
        return sum((law._survival * w for w, law in self._parts), Curve())

    @cached_property
    def _cdf(self) -> Curve:
        return sum((law._cdf * w for w, law in self._parts), Curve())

    @cached_property
    def _measure(self) -> Measure:
        return sum((law._measure * w for w, law in self._parts), Measure(Curve()))

    @property
    def _is_elementary(self) -> bool:
        return all(law._is_elementary for _, law in self._parts)

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return sp.Add(*(w * law._weighted(n, z) for w, law in self._parts)) if x == 0 else None

    def _draw(self, rng: Any, size: int) -> Any:
        import numpy as np

        chosen = rng.choice(len(self.laws), size, p=[float(w) for w in self.weights])
        draws = np.empty(size)
        for n, law in enumerate(self.laws):
            draws[chosen == n] = law.sample(int((chosen == n).sum()), rng)
        return draws


@dataclass(frozen=True, init=False)
class _OfLaws(Law):
    laws: tuple[Law, ...]

    def __init__(self, *laws: Law) -> None:
        object.__setattr__(
            self, "laws", _laws(self, laws[0] if len(laws) == 1 and isinstance(laws[0], Sequence) else laws)
        )

    def _with(self, changed: dict[str, Any]) -> Self:
        return type(self)(*changed["laws"])


class Sum(_OfLaws):
    """The sum of independent times."""

    @cached_property
    def _measure(self) -> Measure:
        return reduce(Measure.convolved, (law._measure for law in self._ordered))

    @cached_property
    def _survival(self) -> Curve:
        survival = self._ordered[0]._survival
        for law in self._ordered[1:]:
            survival = law._survival + law._measure.smoothing(survival)
        return survival

    @property
    def _ordered(self) -> list[Law]:
        """Elementary laws first, so that their convolutions stay in closed form."""
        return sorted(self.laws, key=lambda law: (isinstance(law, Deterministic), not law._is_elementary))

    @property
    def _atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        return reduce(Measure.convolved, (Measure(Curve(), law._atoms) for law in self.laws)).atoms

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if x != 0:
            return None
        total = [ONE] + [ZERO] * n
        for law in self.laws:
            own = [ONE if k == 0 and z == 0 else law._weighted(k, z) for k in range(n + 1)]
            total = [
                sp.Add(*(comb(m, k) * total[k] * own[m - k] for k in range(m + 1) if total[k] != 0))
                for m in range(n + 1)
            ]
        return total[n]

    def _draw(self, rng: Any, size: int) -> Any:
        return sum(law.sample(size, rng) for law in self.laws)


@dataclass(frozen=True)
class Shifted(_Alias):
    """The time plus a fixed delay."""

    law: Law
    delay: Value
    _nonnegative = ("delay",)

    def _normalise(self) -> None:
        object.__setattr__(self, "law", _laws(self, [self.law])[0])

    @property
    def _plain(self) -> Law:
        return Sum(self.law, Deterministic(self.delay))


@dataclass(frozen=True)
class Scaled(Law):
    """The time multiplied by a factor."""

    law: Law
    factor: Value
    _positive = ("factor",)

    def _normalise(self) -> None:
        object.__setattr__(self, "law", _laws(self, [self.law])[0])

    @cached_property
    def _survival(self) -> Curve:
        return self.law._survival.scaled(self.factor)

    @cached_property
    def _cdf(self) -> Curve:
        return self.law._cdf.scaled(self.factor)

    @cached_property
    def _measure(self) -> Measure:
        density = self.law._measure.density.scaled(self.factor) * (ONE / self.factor)
        return Measure(density, tuple((x * self.factor, mass) for x, mass in self.law._atoms))

    @property
    def _is_elementary(self) -> bool:
        return self.law._is_elementary

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        known = self.law._tail(n, z * self.factor, x / self.factor)
        return None if known is None else self.factor**n * known

    def _draw(self, rng: Any, size: int) -> Any:
        return float(self.factor) * self.law.sample(size, rng)


@dataclass(frozen=True)
class HyperExponential(_Alias):
    """Exponential with rates[i], with probability weights[i]."""

    weights: Sequence[Value]
    rates: Sequence[Value]

    def _normalise(self) -> None:
        object.__setattr__(self, "weights", _values(self, self.weights))
        object.__setattr__(self, "rates", _values(self, self.rates))

    @property
    def _plain(self) -> Law:
        return Mixture(self.weights, [Exponential(rate) for rate in self.rates])


@dataclass(frozen=True)
class HypoExponential(_Alias):
    """Exponential phases with these rates, one after another."""

    rates: Sequence[Value]

    def _normalise(self) -> None:
        object.__setattr__(self, "rates", _values(self, self.rates))

    @property
    def _plain(self) -> Law:
        return Sum(*map(Exponential, self.rates))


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
            limits.require(int(self.n), _MOST_LAWS, "the number of copies", "use states for the parts")
            object.__setattr__(self, "laws", [self.laws] * int(self.n))
            object.__setattr__(self, "n", None)
        object.__setattr__(self, "laws", _laws(self, self.laws))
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


class Minimum(_OfLaws, _Alias):
    """The least of independent times."""

    @property
    def _plain(self) -> Law:
        from symsmp.laws.races import merged

        laws = merged(self.laws)
        return laws[0] if len(laws) == 1 else OrderStatistic(1, laws)


class Maximum(_OfLaws, _Alias):
    """The greatest of independent times."""

    @property
    def _plain(self) -> Law:
        return OrderStatistic(len(self.laws), self.laws)
