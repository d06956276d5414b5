"""The literature's systems. Each builder returns a `Model`, and passes further keywords on to it."""

from symsmp.exports import on_first_use

_HOMES = {
    "standby": "cold_standby standby_subsystems hospital_supply series_with_renewal",
    "pools": "birth_death k_out_of_n common_cause spare_pool warm_standby",
    "operations": "multistage transport multitask",
    "loads": "load_process random_walk load_spectrum",
    "wear": "damage wear_and_shock damage_from_levels level_models",
    "maintenance": "age_replacement condition_based_maintenance maintenance_net",
}
__all__, __getattr__, __dir__ = on_first_use(__name__, _HOMES)
