"""Standby and series systems: published values, closed forms, and simulations of what the words say."""

import numpy as np
import pytest
import sympy as sp
from systems.asking import agree, exactly, holds, near, reread, value
from systems.instances import built

from symsmp import Deterministic, Erlang, Exponential, General, Sum, Uniform, Weibull, solve, systems

a, lam = sp.symbols("a lambda")


def test_published_standby_systems():
    agree(built("cold-standby"), "mttf", "81333.74264")
    agree(built("cold-standby"), "rare_rate", "1.2389781504e-5")
    agree(built("standby-exponential"), "mttf", "23212.063129")
    agree(built("standby-exponential"), "rare_rate", "4.3404171971e-5")
    agree(built("standby-fixed-repair"), "mttf", "31253.370311")
    agree(built("hospital"), "mttf", "2013.7695459")
    agree(built("hospital"), "ttf_std", "2013.4542471")


def test_published_series_system():
    assert [exactly(built("series-renewal"), f"P[{j}]") * 19 for j in (1, 2, 3)] == [3, 1, 15]


def test_cold_standby_for_any_laws():
    model = reread(systems.cold_standby([General(), General()], General(), switch=a))
    holds(model, "mttf", "E(life_A) + a*(E(life_B) + p[1,2]*E(life_A))/(1 - p[1,2]*p[2,1])")
    same = reread(systems.cold_standby(Exponential(lam), General(), switch=a))
    holds(same, "mttf", "(1 + a/(1 - a*repair~(lambda)))/lambda")


def test_an_unspecified_part_of_a_law_has_a_name():
    model = reread(systems.series_with_renewal([Exponential(lam)], Sum(General(), Deterministic(2))))
    holds(model, "mdt", "E(repair_1_part_1) + 2")


def test_four_and_seven_states_agree():
    laws = [Erlang(2, 1), Exponential(0.3)], [Deterministic(1), Uniform(0, 2)]
    few, many = (systems.cold_standby(*laws, switch=0.9, renewal=Erlang(2, 3), first=0.3, causes=c) for c in (0, 1))
    assert (len(few.states), len(many.states)) == (5, 7)
    for quantity in ("mttf", "availability", "R(1.5)"):
        assert value(few, quantity) == pytest.approx(value(many, quantity), rel=1e-11)


def test_cold_standby_against_simulation():
    rng = np.random.default_rng(1)
    lives, repairs = (lambda: 3 * rng.weibull(2), lambda: rng.uniform(1, 2)), (lambda: 1.5, lambda: rng.gamma(2, 1))

    def life():
        unit, now, ready = int(rng.random() >= 0.3), 0.0, 0.0
        while True:
            now += lives[unit]()
            if now < ready or rng.random() >= 0.9:
                return now
            unit, ready = 1 - unit, now + repairs[unit]()

    laws = [Weibull(shape=2, scale=3), Uniform(1, 2)], [Deterministic(1.5), Erlang(2, 1)]
    near([life() for _ in range(20_000)], value(systems.cold_standby(*laws, switch=0.9, first=0.3), "mttf", 6))


def test_subsystems_against_simulation():
    rng = np.random.default_rng(2)

    def life():
        now = ready = 0.0
        while True:
            parts = [rng.exponential(4), rng.gamma(2, 2), rng.gamma(2, 2)]
            now += min(parts)
            if now < ready or rng.random() >= 0.95:
                return now
            ready = now + [0.5, 2, rng.exponential(0.25)][parts.index(min(parts))]

    lives = [Exponential(0.25), Erlang(2, 0.5), Erlang(2, 0.5)]
    repairs = [Deterministic(0.5), Deterministic(2), Exponential(4)]
    model = reread(systems.standby_subsystems(lives, repairs, switch=0.95, renewal=Deterministic(3)))
    near([life() for _ in range(10_000)], mttf := value(model, "mttf"))
    assert value(model, "availability") == pytest.approx(mttf / (mttf + 3))


def test_subsystems_have_the_books_kernel():
    model = built("standby-subsystems")
    holds(model, "p[1,2]", "a*lambda_2/(lambda_1 + lambda_2)*exp(-(lambda_1 + lambda_2)*d_1)")
    holds(model, "q~[3,0](s)", "(1 - a)*(lambda_1 + lambda_2)/(s + lambda_1 + lambda_2)")


def test_hospital_against_simulation():
    rng = np.random.default_rng(3)

    def life():
        now = 0.0
        while True:
            now += rng.gamma(2, 2)
            repair, generator = rng.uniform(0, 2), 3 * rng.weibull(2)
            if rng.random() >= 0.9:
                return now
            now += min(repair, generator)
            if generator < repair or rng.random() >= 0.9:
                return now

    model = systems.hospital_supply(Erlang(2, 0.5), Weibull(shape=2, scale=3), Uniform(0, 2), switch=0.9)
    near([life() for _ in range(10_000)], value(model, "mttf", 6))


def test_series_of_any_size():
    rates = sp.symbols("l1:6")
    model = reread(systems.series_with_renewal(list(map(Exponential, rates)), General()))
    holds(model, "1/availability", "1 + " + " + ".join(f"l{k}*E(repair_{k})" for k in range(1, 6)))


def test_equal_laws_are_different_clocks():
    model = reread(systems.series_with_renewal([Uniform(0, 1)] * 3, Deterministic(1)))
    assert exactly(model, "mttf") == sp.Rational(1, 4)


def test_results_hold_the_callers_symbols():
    mine = sp.Symbol("lambda", positive=True)
    assert solve(systems.cold_standby(Exponential(mine), Deterministic(1)), "mttf").expr.free_symbols == {mine}
