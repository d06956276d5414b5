"""Damage models: the recomputed values of Grabski 2015, chapters 12 and 13, and the inverse problem."""

import math

import numpy as np
import pytest
import sympy as sp
from systems.asking import agree, holds, near, reread, value
from systems.instances import built

import symsmp
from symsmp import Deterministic, Erlang, Exponential, Gamma, General, Uniform, Way, Weibull, systems

t, c = sp.symbols("t c")


def by_level(model, quantity, figures):
    for level, figure in zip(systems.level_models(model).values(), figures.split(), strict=True):
        agree(level, quantity, figure)


def test_wear_and_shock():
    model = built("wear-and-shock")
    by_level(model, "mttf", "182.477312550 147.888321995 92.9705215420")
    by_level(model, "ttf_moment(2)", "41960.1491692 28727.2399039 13173.5233776")
    by_level(model, "ttf_std", "93.0708309494 82.8026818483 67.3053155540")
    stated = model.with_values(beta_2=0.02, beta_3=0.01)
    by_level(stated, "mttf", "274.905013149 245.270131822 173.553719008")
    by_level(stated, "ttf_std", "157.685433409 148.751659379 128.298964432")


def test_its_level_reliabilities():
    levels = systems.level_models(built("wear-and-shock"))
    transforms = {
        1: "(1.59533824e-7 + 1.407392e-5*s + 0.000626288*s^2 + 0.015224*s^3 + 0.193*s^4 + s^5)"
        "/((s + 0.021)*(s + 0.032)*(s + 0.044))^2",
        2: "(0.000066784 + 0.004048*s + 0.105*s^2 + s^3)/((s + 0.021)*(s + 0.032))^2",
        3: "(s + 0.041)/(s + 0.021)^2",
    }
    terms = {
        1: [(52.669789869, 0.18903591682, 44), (58.276984723, 1.173553719, 32), (-109.94677459, 0.50986236311, 21)],
        2: [(21.337340346, 0.099173553719, 32), (-20.337340346, 0.15553719008, 21)],
        3: [(1, 0.02, 21)],
    }
    for level, model in levels.items():
        assert symsmp.solve(model, f"R~(s) - {transforms[level]}", "numeric").expr == 0
        expected = sum((a + 100 * b) * math.exp(-rate / 10) for a, b, rate in terms[level])
        assert value(model, "R(100)") == pytest.approx(expected, abs=1e-8)


def test_wear_of_any_law():
    shocks = sp.symbols("l1 l2")
    levels = systems.level_models(reread(systems.wear_and_shock([General(), General()], shocks)))
    holds(levels[2], "R~(s)", top := "(1 - wear_2~(s + l2))/(s + l2)")
    holds(levels[1], "R~(s)", f"{top} + wear_2~(s + l2)*(1 - wear_1~(s + l1))/(s + l1)")


def test_wear_and_shock_against_simulation():
    rng, n = np.random.default_rng(9), 100_000
    first, second = 3 * rng.weibull(2, n), rng.uniform(1, 2, n)
    early, late = rng.exponential(10, n), rng.exponential(2, n)
    lives = np.where(early < first, early, first + np.minimum(second, late))
    near(lives, value(systems.wear_and_shock([Uniform(1, 2), Weibull(shape=2, scale=3)], [0.5, 0.1]), "mttf", 6))


def test_a_published_component():
    levels = systems.level_models(built("damage"))
    assert value(levels[1], "R(50)") == pytest.approx((4.2 + 2) * math.exp(-2), rel=1e-12)
    assert value(levels[1], "R(100)") == pytest.approx(8.2 * math.exp(-4) + 3.2 * math.exp(-2), rel=1e-12)
    holds(levels[2], "R(t)", "(1 + gamma*t)*exp(-gamma*t)")


def test_levels_with_self_loops():
    levels = systems.level_models(reread(systems.damage({(i, j): Way() for i in (1, 2, 3) for j in range(i + 1)})))
    q = {f"q{i}{j}": f"q~[{i},{j}](s)" for i in range(4) for j in range(4)}
    holds(levels[3], "phi~(s)", "({q30} + {q31} + {q32})/(1 - {q33})".format(**q))
    holds(levels[2], "phi~(s)", "({q30} + {q31} + {q32}*({q20} + {q21})/(1 - {q22}))/(1 - {q33})".format(**q))
    last = "({q30} + {q31}*a + {q32}*({q20} + {q21}*a)/(1 - {q22}))/(1 - {q33}) where a = {q10}/(1 - {q11})"
    holds(levels[1], "phi~(s)", last.format(**q))


def test_exponential_levels():
    model = built("damage-levels")
    for level, own in systems.level_models(model).items():
        holds(own, "R(t)", f"exp(-lambda_{level}*t)")
    holds(model, "G[1](0)", "lambda_1/lambda_2")
    holds(model, "m[2]", "1/lambda_2 - 1/lambda_3")
    with pytest.raises(symsmp.InputError, match="negative"):
        model.with_values(lambda_1=0.003)


@pytest.mark.parametrize(
    "lives",
    [
        [Erlang(3, 1), Erlang(2, 2), Exponential(2), Exponential(2)],
        [Erlang(2, 1), symsmp.HyperExponential([0.5, 0.5], [2, 5])],
        [Gamma(shape=2.5, rate=1), Gamma(shape=1.5, rate=2), Gamma(shape=0.5, rate=2)],
        [Deterministic(2), Deterministic(0.5)],
        [Uniform(0, 2), Uniform(0, 1)],
    ],
)
def test_the_inverse_problem_gives_back_its_levels(lives):
    levels = systems.level_models(reread(systems.damage_from_levels(lives)))
    for life, model in zip(lives, levels.values(), strict=True):
        assert value(model, "R(0.75)", 8) == pytest.approx(float(life.survival(0.75)), abs=1e-7)


def test_levels_given_as_functions():
    model = systems.damage_from_levels([(1 + c * t) * sp.exp(-c * t), sp.exp(-3 * c * t), sp.exp(-4 * c * t)])
    holds(model, "R(t)", "(1 + c*t)*exp(-c*t)")


@pytest.mark.parametrize(
    "levels",
    [
        [(sp.exp(-t) + sp.exp(-3 * t)) / 2, sp.exp(-2 * t)],  # ordered, yet the density would be negative
        [(sp.exp(-c * t) + sp.exp(-3 * c * t)) / 2, sp.exp(-2 * c * t)],
        [Exponential(2), Exponential(1)],
        [Exponential(2 * c), Exponential(c)],
        [Exponential(1), Erlang(2, 5)],
        [Exponential(1), Deterministic(0.1)],
        [Deterministic(1), Deterministic(2)],
        [Gamma(shape=0.5, rate=0.1), Gamma(shape=1.5, rate=1)],
        [Weibull(shape=9, scale=2), Weibull(shape=2, scale=1)],
    ],
)
def test_no_kernel(levels):
    with pytest.raises(symsmp.InputError, match="levels 1 and 2: no kernel exists"):
        systems.damage_from_levels(levels)


@pytest.mark.parametrize("levels", [[General(), General()], [Weibull(shape=2, scale=3), Weibull(shape=2, scale=1)]])
def test_what_cannot_be_decided(levels):
    with pytest.raises(symsmp.NoResultError, match="cannot decide"):
        systems.damage_from_levels(levels)
