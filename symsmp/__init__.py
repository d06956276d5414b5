"""Exact formulas for Markov and semi-Markov reliability models.

The public names are those in `__all__`, and those in the `__all__` of the modules listed there. Each is imported when
first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": "SymsmpError InputError NoResultError LimitError ModelWarning",
    "model.model": "Model",
    "model.parts": "Way Parameter",
    "model.matrices": "from_kernel from_rates from_durations",
    "laws": (
        "Law Exponential Erlang Deterministic Uniform Gamma Weibull Rayleigh Gompertz Pareto LogNormal "
        "ModifiedWeibull ModifiedWeibullPoisson HyperExponential HypoExponential PhaseType HClass FromCDF "
        "FromDensity FromTransform Mixture Sum Shifted Scaled Minimum Maximum OrderStatistic General"
    ),
    "language.reading": "load loads example",
    "language.writing": "save dumps",
    "language.result": "solve Result",
    "language.inversion": "invert",
    "language.simulating": "simulate sample_paths",
    "language.optimizing": "optimize Optimum",
    "language.fitting": "fit FittedModel",
    "checking": "check Verdict",
    "reporting": "report plot plot_diagram sweep export",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_PACKAGES = ("quantities", "systems", "multistate", "theory", "data")
__all__ = [*_HOME_OF, *_PACKAGES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"symsmp.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'symsmp' has no attribute '{name}'")
    return getattr(import_module(f"symsmp.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
