"""Laws from the random variables of sympy.stats."""

from typing import Any

import sympy as sp

from symsmp.algebra.symbols import t
from symsmp.errors import InputError
from symsmp.laws import hazards, standard
from symsmp.laws.law import Law
from symsmp.laws.written import FromDensity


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
        "WeibullDistribution": lambda scale, shape: hazards.Weibull(shape=shape, scale=scale),
        "LogNormalDistribution": lambda mu, sigma: standard.LogNormal(mu=mu, sigma=sigma),
        "RayleighDistribution": lambda sigma: hazards.Rayleigh(sigma=sigma),
        "ParetoDistribution": lambda scale, shape: hazards.Pareto(shape=shape, scale=scale),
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
