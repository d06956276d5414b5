"""Estimation from data. `symsmp.fit` goes from a log to a model; these are its parts, imported when first used."""

from importlib import import_module
from typing import Any

_HOMES = {
    "logs": "read_log",
    "stays": "Stays",
    "estimates": "Estimate life_test",
    "holding": "fit_law law_from_moments",
    "densities": "gaussian_density spline_density",
    "nearest": "nearest_hclass density_ratio",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = [*_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'symsmp.data' has no attribute '{name}'")
    return getattr(import_module(f"symsmp.data.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
