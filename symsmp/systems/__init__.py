"""The literature's systems. Each builder returns a `Model`, and passes further keywords on to it."""

from importlib import import_module
from typing import Any

_HOMES = {
    "standby": "cold_standby standby_subsystems hospital_supply series_with_renewal",
    "pools": "birth_death k_out_of_n common_cause spare_pool warm_standby",
    "operations": "multistage transport multitask",
    "loads": "load_process random_walk load_spectrum",
    "wear": "damage wear_and_shock damage_from_levels level_models",
    "maintenance": "age_replacement condition_based_maintenance maintenance_net",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'symsmp.systems' has no attribute '{name}'")
    return getattr(import_module(f"symsmp.systems.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
