"""Laws given by a formula: a distribution function, a density, a transform, phases, or a sympy.stats variable."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symsmp.algebra.lazy import Operator, System, substitute, unknowns_of
from symsmp.algebra.numbers import approximate, sign
from symsmp.algebra.rational import is_zero, reduced, tidy
from symsmp.algebra.symbols import ONE, ZERO, Integral, S, X, s, t
from symsmp.errors import InputError, LimitError, NoResultError, suggestion
from symsmp.laplace.exact import RationalTransform
from symsmp.laplace.inverse import original
from symsmp.laws import standard
from symsmp.laws.curves import CONSTANT, Curve, Measure, Shape, before, pieces
from symsmp.laws.integrals import integrate
from symsmp.laws.law import Constraint, Law, Value, exact, in_x, is_infinite, weighted_from_transform
from symsmp.laws.witness import check_measure, check_transform, has_signs, is_numeric, timed


def require_unit_mass(mass: sp.Expr, what: str) -> None:
    if is_infinite(mass):
        raise InputError(f"{what} has no finite total mass")
    if is_zero(mass - 1):
        return
    if mass.free_symbols:
        if reduced(mass).field.generators and not all(g.is_Symbol for g in reduced(mass).field.generators):
            return  # beyond rational algebra: it is checked once the parameters have values
    elif abs(float(approximate(mass, 12)) - 1) < 1e-9 and not mass.is_Rational:
        return
    shown = tidy(mass) if mass.free_symbols or mass.is_Rational else approximate(mass, 10).decimal
    narrow = "; if it has a very narrow peak, write that as an atom" * mass.has(sp.Integral)
    raise InputError(f"{what} must have total mass 1, but has {shown}{narrow}")


def final_value(cdf: sp.Expr) -> sp.Expr:
    """The limit of a function of t."""
    last = pieces(in_x(cdf, t), ZERO, sp.oo)[-1][0]
    curve = Curve.of(last)
    if curve.is_elementary:
        growing = any(sign(shape.r) == -1 or (shape.r == 0 and shape.k) for shape, _ in curve)
        value = sp.oo if growing else curve.terms.get(Shape(), ZERO)
    else:
        # Damped waves vanish; sympy's limit is slow and unsure about them.
        terms = [term for term in sp.Add.make_args(sp.expand_mul(last)) if not _is_damped_wave(term)]
        value = sp.limit(sp.Add(*terms), X, sp.oo)
    if is_infinite(value) or value.has(sp.Limit, sp.AccumBounds, sp.oo):
        raise InputError("it does not settle to a probability as t grows")
    return value


def _is_damped_wave(term: sp.Expr) -> bool:
    envelope = Curve.of(term.replace(lambda node: isinstance(node, sp.sin | sp.cos), lambda _: ONE))
    return envelope.is_elementary and all(sign(shape.r) == 1 for shape, _ in envelope)


class _ByCurve(Law):
    @property
    def _is_elementary(self) -> bool:
        return self._measure.density.is_elementary

    @cached_property
    def _transform(self) -> sp.Expr | None:
        """The transform of damped waves, which is rational though they are no elementary curve."""
        density = self._measure.density
        if not density.is_smooth or not density.at(X).has(sp.sin, sp.cos):
            return None
        waves = Curve.of(density.at(X).rewrite(sp.sin, sp.cos, sp.exp))
        if not waves.is_elementary:
            return None
        num, den = sp.together(integrate(Measure(waves, self._measure.atoms), 0, S)).as_numer_denom()
        return tidy(sp.expand(num) / sp.expand(den))

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        if x != 0:
            return None
        if n == 0 and z == 0:
            return ONE
        return None if self._transform is None else weighted_from_transform(self._transform, S, n, z)


@dataclass(frozen=True)
class FromCDF(_ByCurve):
    """The law with this distribution function of t."""

    formula: sp.Expr
    _real = ("formula",)

    def _normalise(self) -> None:
        timed(self.formula, t)
        if has_signs(self):
            require_unit_mass(final_value(self.formula), "a distribution function")
            check_measure(self._measure)
            if not self._is_elementary and is_numeric(self._measure.density.at(X)):
                mass = approximate(integrate(self._measure), 6)
                if abs(float(mass) - 1) > 1e-5 + float(mass.error):
                    raise LimitError("it rises too steeply somewhere for quadrature to follow; write that as a step")

    @cached_property
    def _cdf(self) -> Curve:
        return Curve.piecewise(in_x(self.formula, t))

    @cached_property
    def _survival(self) -> Curve:
        return Curve.piecewise(1 - in_x(self.formula, t)).tidied()

    @cached_property
    def _measure(self) -> Measure:
        slope = self._cdf.slope()
        return Measure(slope.density.tidied(), slope.atoms)


@dataclass(frozen=True)
class FromDensity(_ByCurve):
    """The law with this density in t between `low` and `high`."""

    formula: sp.Expr
    _: KW_ONLY
    low: Value = ZERO
    high: Value = sp.oo
    _real, _nonnegative, _positive = ("formula",), ("low",), ("high",)

    def _normalise(self) -> None:
        timed(self.formula, t)
        if has_signs(self):
            check_measure(self._measure)
            mass = integrate(self._measure) if self._transform is None else self._transform.xreplace({S: ZERO})
            require_unit_mass(mass, "a density")

    @cached_property
    def _measure(self) -> Measure:
        return Measure.written(in_x(self.formula, t), self.low, self.high)

    @cached_property
    def _survival(self) -> Curve:
        total = sum((before(time) * mass for time, mass in self._measure.atoms), Curve())
        y = sp.Dummy("y", positive=True)
        for (low, high), density in self._measure.density.windows().items():
            piece = Curve.of(density, y, high)
            onward = integrate(piece)
            if onward.has(sp.Integral):
                onward = Integral(substitute(density, {X: y}), (y, X, high))
            else:
                onward = onward.xreplace({y: X})
            total += Curve.of(onward, low, high) + before(low) * integrate(Curve.of(density, low, high))
        return total


class _ByTransform(Law):
    """Races against exponential and Erlang clocks use the transform itself; only others invert it."""

    @property
    def _transform(self) -> sp.Expr:
        raise NotImplementedError

    @cached_property
    def _rational(self) -> RationalTransform | None:
        found = RationalTransform.of(self._transform)
        return found if found and found.is_finite else None

    def _inverted(self, transform: sp.Expr) -> Measure:
        rational = RationalTransform.of(transform)
        if rational is None or not rational.is_finite:
            if unknowns_of(transform):
                raise NoResultError("a law known only by such a transform has no formula in time; ask for a value")
            return Measure(Curve([(Shape(h=original(transform).at(X)), ONE)]))
        density, atoms = Curve(), []
        for d, fractions in rational.pieces():
            smooth = fractions.formula(X, lambda delta: sign(delta) == -1, set())
            density += Curve.of(smooth.xreplace({sp.DiracDelta(X): ZERO})).shifted(d)
            atoms.append((d, fractions.impulse.factored()))
        return Measure.of(density, atoms)

    @cached_property
    def _measure(self) -> Measure:
        if self._rational:
            return self._inverted(self._transform)
        return Measure(self._inverted(self._transform - sum(mass for _, mass in self._atoms)).density, self._atoms)

    @cached_property
    def _survival(self) -> Curve:
        return self._inverted((1 - self._transform) / S).density

    @cached_property
    def _cdf(self) -> Curve:
        return CONSTANT - self._survival

    @cached_property
    def _atoms(self) -> tuple[tuple[sp.Expr, sp.Expr], ...]:
        if self._rational:
            return Measure.of(Curve(), ((d, f.impulse.factored()) for d, f in self._rational.pieces())).atoms
        smooth = {node: ZERO for node in self._transform.atoms(sp.Integral, AppliedUndef) if node.has(S)}
        rest = self._transform.xreplace(smooth)  # the transform of a density vanishes at infinity
        if any(node.exp.has(S) and not node.exp.diff(S).has(S) for node in rest.atoms(sp.exp)):
            raise NoResultError("cannot find the atoms of this transform; build the law from Shifted and Mixture")
        mass = sp.limit(rest.xreplace({node: sp.Dummy() for node in rest.atoms(sp.Integral)}), S, sp.oo)
        if mass.has(sp.Dummy):
            raise NoResultError("cannot find the mass at zero of this transform; build the law from Mixture")
        return () if mass == 0 else ((ZERO, mass),)

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return weighted_from_transform(self._transform, S, n, z) if x == 0 else None


@dataclass(frozen=True)
class FromTransform(_ByTransform):
    """The law with this Laplace-Stieltjes transform in s."""

    formula: sp.Expr
    _real = ("formula",)

    def _normalise(self) -> None:
        formula = timed(self.formula, s)
        if has_signs(self):
            require_unit_mass(weighted_from_transform(formula, s, 0, ZERO), "a transform, at s = 0,")
        if is_numeric(formula, s):
            try:
                measure = self._measure if self._rational else None
            except NoResultError as error:
                raise InputError(str(error)) from None
            if measure:
                check_measure(measure)
            check_transform(formula, s)

    @property
    def _transform(self) -> sp.Expr:
        return timed(self.formula, s).xreplace({s: S})


def with_laws(expr: sp.Expr, times: Mapping[str, Law]) -> sp.Expr:
    """`expr` with X~(z) and its derivatives replaced by what the law of the named time X makes them."""

    def transform(call: sp.Expr) -> sp.Expr:
        name, tilde, primes = call.name.partition("~")
        if not tilde or name not in times:
            raise InputError(f"unknown time '{name}'{suggestion(name, times) or '; declare it under [times]'}")
        return (-1) ** len(primes) * times[name]._weighted(len(primes), call.args[0])

    return expr.replace(lambda node: isinstance(node, AppliedUndef), transform)


@dataclass(frozen=True)
class ThroughTimes(_ByTransform):
    """A transform written in those of named times. They are put in last, when the argument is known."""

    formula: sp.Expr
    times: tuple[tuple[str, Law], ...]

    @cached_property
    def _transform(self) -> sp.Expr:
        return self._weighted(0, S)

    def _tail(self, n: int, z: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return with_laws(weighted_from_transform(self.formula, s, n, z), dict(self.times)) if x == 0 else None


@dataclass(frozen=True)
class PhaseType(_ByTransform):
    """The time to absorption of a Markov chain with this initial law and these rates among its phases.

    The diagonal of `generator` holds minus the total rate out of each phase. What `initial` lacks of 1 is
    mass at zero.
    """

    initial: Sequence[Value]
    generator: Sequence[Sequence[Value]]

    def _normalise(self) -> None:
        rows = self.generator.tolist() if hasattr(self.generator, "tolist") else self.generator
        try:
            initial, matrix = tuple(map(exact, self.initial)), tuple(tuple(map(exact, row)) for row in rows)
        except TypeError:
            initial, matrix = (), ()
        if not initial or {len(matrix), *map(len, matrix)} != {len(initial)}:
            raise InputError(
                "PhaseType needs n initial probabilities and n rows of n rates: [1, 0], [[-2, 2], [0, -3]]"
            )
        object.__setattr__(self, "initial", initial)
        object.__setattr__(self, "generator", matrix)
        ending = {i for i, row in enumerate(matrix) if not is_zero(sp.Add(*row))}
        for _ in matrix:
            ending |= {i for i, row in enumerate(matrix) if any(row[j] != 0 for j in ending)}
        if len(ending) < len(matrix):
            raise InputError("some phase of PhaseType never leads to the end; a row of rates must sum to less than 0")

    def _own_constraints(self) -> Iterator[Constraint]:
        for p in (*self.initial, 1 - sp.Add(*self.initial)):
            yield Constraint(
                p, False, "the initial probabilities of PhaseType must not be negative or sum to more than 1"
            )
        for i, row in enumerate(self.generator):
            for rate in (*row[:i], *row[i + 1 :], -sp.Add(*row)):
                yield Constraint(rate, False, f"row {i + 1} of PhaseType has a negative rate or a positive sum")

    @cached_property
    def _transform(self) -> sp.Expr:
        rates = list(enumerate(self.generator))
        rows = {i: {j: r / (S - row[i]) for j, r in enumerate(row) if j != i and r != 0} for i, row in rates}
        ends = System(Operator(rows), {i: -sp.Add(*row) / (S - row[i]) for i, row in rates})
        return reduced(1 - sp.Add(*self.initial) + sp.Add(*(p * ends[i] for i, p in enumerate(self.initial)))).factored(
            S
        )

    def _draw(self, rng: Any, size: int) -> Any:
        import numpy as np

        rates = np.array(self.generator, dtype=float)
        out, n = -rates.diagonal(), len(rates)
        jumps = np.cumsum((rates + np.diag(out)) / out[:, None], axis=1)
        phase = np.searchsorted(np.cumsum(np.array(self.initial, dtype=float)), rng.random(size), "right")
        total = np.zeros(size)
        while len(alive := np.flatnonzero(phase < n)):
            total[alive] += rng.exponential(1 / out[phase[alive]])
            phase[alive] = (rng.random((len(alive), 1)) >= jumps[phase[alive]]).sum(axis=1)
        return total


def as_law(value: object) -> Law:
    """A law, or the law of a sympy.stats variable."""
    if isinstance(value, Law):
        return value
    if not (isinstance(value, sp.Expr) and hasattr(value, "pspace")):
        raise InputError(f"expected a law such as Exponential(0.1), not {value}")
    distribution = value.pspace.distribution
    known: dict[str, Any] = {
        "ExponentialDistribution": standard.Exponential,
        "UniformDistribution": standard.Uniform,
        "GammaDistribution": lambda k, theta: standard.Gamma(shape=k, scale=theta),
        "WeibullDistribution": lambda scale, shape: standard.Weibull(shape=shape, scale=scale),
        "LogNormalDistribution": lambda mu, sigma: standard.LogNormal(mu=mu, sigma=sigma),
        "RayleighDistribution": lambda sigma: standard.Rayleigh(sigma=sigma),
        "ParetoDistribution": lambda scale, shape: standard.Pareto(shape=shape, scale=scale),
    }
    if build := known.get(type(distribution).__name__):
        return build(*distribution.args)
    support = distribution.set
    if getattr(distribution, "is_Finite", False) or hasattr(distribution, "dict"):
        from symsmp.laws.combined import Mixture

        masses = distribution.dict
        return Mixture(list(masses.values()), [standard.Deterministic(x) for x in masses])
    if not isinstance(support, sp.Interval) or support.inf.is_extended_negative:
        raise InputError(f"{value} must be a continuous or finite variable that is never negative")
    return FromDensity(distribution.pdf(t), low=support.inf, high=support.sup)
