"""Distributions of times, each a short declaration, and the integrals of racing clocks."""

from symsmp.laws.combined import (
    HyperExponential,
    HypoExponential,
    Maximum,
    Minimum,
    Mixture,
    OrderStatistic,
    Scaled,
    Shifted,
    Sum,
)
from symsmp.laws.general import General
from symsmp.laws.law import Law
from symsmp.laws.standard import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Gompertz,
    HClass,
    LogNormal,
    ModifiedWeibull,
    ModifiedWeibullPoisson,
    Pareto,
    Rayleigh,
    Uniform,
    Weibull,
)
from symsmp.laws.written import FromCDF, FromDensity, FromTransform, PhaseType

LAWS: dict[str, type[Law]] = {
    law.__name__: law
    for law in (
        *(Exponential, Erlang, Deterministic, Uniform, Gamma, Weibull, Rayleigh, Gompertz, Pareto, LogNormal),
        *(ModifiedWeibull, ModifiedWeibullPoisson, HyperExponential, HypoExponential, PhaseType, HClass),
        *(FromCDF, FromDensity, FromTransform, Mixture, Sum, Shifted, Scaled, Minimum, Maximum),
        *(OrderStatistic, General),
    )
}
