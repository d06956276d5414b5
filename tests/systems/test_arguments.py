"""Bad arguments are named, and options reach the model."""

import pytest
import sympy as sp

from symsmp import Exponential, InputError, Way, systems

X = Exponential(1)
LOOP = {(1, 2): 1, (2, 1): 1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: systems.cold_standby(0.1, X), "lives: expected a law"),
        (lambda: systems.cold_standby([X] * 3, X), "lives needs 2 entries"),
        (lambda: systems.cold_standby(X, X, switch=1.2), "switch: .* above 1"),
        (lambda: systems.cold_standby(X, X, titel="x"), "did you mean 'title'"),
        (lambda: systems.cold_standby(X, X, swich=1), "did you mean 'switch'"),
        (lambda: systems.cold_standby(X, X, states={9: "x"}), "unknown state '9'"),
        (lambda: systems.cold_standby(X, X, states=7), "give only labels"),
        (lambda: systems.series_with_renewal([], X), "lives is empty"),
        (lambda: systems.series_with_renewal(X, X), "lives must be a list"),
        (lambda: systems.k_out_of_n(4, 3, X, X), "k must be from 1 to 3"),
        (lambda: systems.k_out_of_n(2, 3.5, X, X), "n must be a whole number"),
        (lambda: systems.k_out_of_n(2, sp.Symbol("n"), X, X), "n must be a whole number"),
        (lambda: systems.k_out_of_n(2, 3, X, X, repairer=2), "did you mean 'repairers'"),
        (lambda: systems.warm_standby(X, X, 0, embeded=True), "did you mean 'embedded'"),
        (lambda: systems.birth_death([1, -2], 1), "birth_rates, entry 2 must not be negative"),
        (lambda: systems.birth_death([1, "mu"], 1), "entry 2: expected a number or a sympy expression"),
        (lambda: systems.multistage([X], 1, 1, 1, 0), "stretches must be positive"),
        (lambda: systems.transport([X, X], [1]), "failure_rates needs 2 entries"),
        (lambda: systems.multitask([0.5, 0.4], X, X, X), "task_chances must sum to 1, not 9/10"),
        (lambda: systems.load_process([[0, 1]], X), "chances: expected a square matrix"),
        (lambda: systems.load_process({(1, 2): 1}, X), "state 2 is never left"),
        (lambda: systems.load_process(LOOP, {1: X}), "stays: state 2 is missing"),
        (lambda: systems.load_process(LOOP, {1: X, 2: X, 3: X}), "no stay is spent in '3'"),
        (lambda: systems.load_process(LOOP, [(1, -1), X]), "stays, entry 1: .* not be negative"),
        (lambda: systems.load_spectrum(systems.random_walk([], X), [0, 1]), "need 3 edges"),
        (lambda: systems.load_spectrum(systems.random_walk([], X), [0, 2, 1]), "must increase"),
        (lambda: systems.load_spectrum("ship-engine", [0, 1]), "expected a Model"),
        (lambda: systems.damage({(1, 2): Way(rate=1)}), "is a repair"),
        (lambda: systems.damage({(2, 0): Way(rate=1)}), "state 1 has no arrow downwards"),
        (lambda: systems.damage({("new", 0): Way(rate=1)}), "whole numbers"),
        (lambda: systems.damage_from_levels([0.5]), "a function of t"),
        (lambda: systems.level_models(systems.age_replacement(X, X, X, 1)), "whole numbers"),
        (lambda: systems.age_replacement(X, X, X, 0), "age must be positive"),
        (lambda: systems.condition_based_maintenance(5, 5), "threshold must be from 0 to 4"),
        (lambda: systems.condition_based_maintenance(5, 2, [0.1]), "shock_chances needs 3 entries"),
        (lambda: systems.maintenance_net(LOOP, X), "from 1, 2 the job never ends"),
        (lambda: systems.maintenance_net({}, X), "there is no jump"),
    ],
)
def test_the_message_names_the_argument(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_options_win_over_the_builders_choices():
    model = systems.birth_death([1, 1], 2, up=[0], initial=1, states={0: "empty"}, title="Queue", rewards={2: 5})
    assert (model.down, dict(model.initial), model.labels[0], model.title) == ((1, 2), {1: 1}, "empty", "Queue")
    assert dict(model.rewards) == {2: 5}


def test_every_public_name_is_documented():
    assert all(getattr(systems, name).__doc__ for name in systems.__all__)
