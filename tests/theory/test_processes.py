"""Chains in discrete time, pure birth processes, and kernels that age."""

import re

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy import integrate
from scipy.linalg import expm
from theory.asking import formula, same, value

import symsmp
from symsmp.errors import InputError, NoResultError
from symsmp.theory import FurryYule, Poisson, chain, nonhomogeneous

a, b, t = sp.symbols("a b t")


def random_matrix(seed, size):
    weights = np.random.default_rng(seed).integers(0, 3, (size, size)) + np.roll(np.eye(size, dtype=int), 1, axis=1)
    return [[sp.Rational(int(w), int(row.sum())) for w in row] for row in weights]


MATRICES = {
    "periodic": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "defective": [[0.5, 0.5, 0], [0, 0.5, 0.5], [0, 0, 1]],
    "nilpotent": [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 1]],
    **{f"random {seed}": random_matrix(seed, 3 + seed % 3) for seed in range(6)},
}


@pytest.mark.parametrize("name", MATRICES)
def test_steps_against_powers(name):
    model, matrix = chain(MATRICES[name], initial=0), np.array(MATRICES[name], float)
    taboo = matrix * (np.arange(len(matrix)) != 2)
    closed, first = (symsmp.solve(model, f"{head}[2](t)").formula for head in ("p_step", "f_step"))

    def at(text, n):
        return value(model, "1 + (" + re.sub(r"\bt\b", str(n), text) + ")") - 1

    for n in (0, 1, 2, 3, 11):
        expected = np.linalg.matrix_power(matrix, n)[0, 2]
        assert (at(closed, n), value(model, f"1 + p_step[2]({n})") - 1) == approx((expected, expected), abs=1e-9)
        expected = (np.linalg.matrix_power(taboo, n) @ matrix)[0, 2]
        assert (at(first, n + 1), value(model, f"1 + f_step[2]({n + 1})") - 1) == approx((expected,) * 2, abs=1e-9)


def test_two_states_in_symbols():
    model = chain([[1 - a, a], [b, 1 - b]], initial=0)
    assert same(formula(model, "p_step[0](t)"), (b + a * (1 - a - b) ** t) / (a + b))
    assert same(formula(model, "f_step[1](t)"), a * (1 - a) ** (t - 1))
    assert [sp.factor(formula(model, f"f_step[0]({n})")) for n in (1, 4)] == [1 - a, sp.factor(a * b * (1 - b) ** 2)]
    assert same(formula(model, "passage[0,0]"), (a + b) / b)
    assert same(formula(model, "passage_to([1])"), 1 / a)


def test_a_million_steps():
    assert value("weather", "p_step[dry](1000000)") == approx(5 / 7)


def test_the_gamblers_ruin():
    rows = [[1, 0, 0, 0], [1 - a, 0, a, 0], [0, 1 - a, 0, a], [0, 0, 0, 1]]
    model = chain(rows, initial=1)
    assert same(formula(model, "passage_probability([3])"), a**2 / (1 - a + a**2))
    assert same(formula(model, "passage_to([0, 3])"), (1 + a) / (1 - a + a**2))
    assert same(formula(model, "final_mean([1, 2])"), (1 + a) / (1 - a + a**2))
    assert [(c.states, c.closed, c.period) for c in model.classes()] == [
        ((0,), True, 1),
        ((1, 2), False, 2),
        ((3,), True, 1),
    ]


def test_a_row_of_rounded_floats():
    assert formula(chain(np.array([[0.5, 0.5], [1 / 3, 2 / 3]])), "pi[0]") == sp.Rational(2, 5)


def test_bad_chains():
    with pytest.raises(InputError, match="row 1 of the matrix sums to 9/10"):
        chain([[0, 1], [0.5, 0.4]])
    with pytest.raises(InputError, match="whole number"):
        value("weather", "p_step[dry](1.5)")
    with pytest.raises(InputError, match=r"p_step\[dry\]\(t\)"):
        formula("weather", "p_step[dry](n)")


@pytest.mark.parametrize(("process", "growth"), [(Poisson(0.3), 0), (FurryYule(0.3), 1)])
def test_births_against_a_long_finite_chain(process, growth):
    levels = np.arange(90)
    rates = 0.3 * (1 + growth * levels)
    generator = np.diag(rates[:-1], 1) - np.diag(rates)
    law, killed = expm(2 * generator)[2], generator - 0.4 * np.diag(levels)
    assert [float(process.probability(k, 2, start=2)) for k in range(6)] == approx(law[:6])
    assert float(process.mean(2, start=2)) == approx(law @ levels)
    assert float(process.variance(2, start=2)) == approx(law @ levels**2 - (law @ levels) ** 2)
    alive, options = expm(2 * killed)[2], {"step": 0.4, "start": 2}
    assert float(process.reliability(2, **options)) == approx(alive.sum())
    assert float(process.density(2, **options)) == approx(0.4 * alive @ levels)
    assert float(process.mttf(**options)) == approx(np.linalg.inv(-killed)[2].sum())
    area = integrate.quad(lambda x: float(process.mean(x, start=2)), 0, 2)[0]
    assert float(process.jensen_bound(2, **options)) == approx(np.exp(-0.4 * area))


def test_births_in_symbols():
    k = sp.Symbol("k", integer=True, nonnegative=True)
    assert FurryYule(a).probability(k, t) == sp.exp(-a * t) * (1 - sp.exp(-a * t)) ** k
    assert Poisson(a).jensen_bound(t, step=b) == sp.exp(-a * b * t**2 / 2)
    with pytest.raises(InputError, match="positive"):
        Poisson(0)


def test_one_arrow_that_ages():
    curve = nonhomogeneous({"1 -> 2": "1 - exp(-((u + t)^2 - u^2))"}, 2, initial=1, entry=0.5)[1]
    assert curve.values == approx(np.exp(0.25 - np.array(curve.times) ** 2), abs=1e-12)


def test_a_markov_unit_that_ages_against_its_differential_equation():
    kernel = {(1, 2): lambda u, x: 1 - np.exp(u * u - (u + x) ** 2), (2, 1): 1 - sp.exp(-3 * t)}
    curve = nonhomogeneous(kernel, 2, initial={1: 0.5, 2: 0.5})[1]
    truth = integrate.solve_ivp(
        lambda x, p: 3 * (1 - p) - 2 * x * p, (0, 2), [0.5], t_eval=curve.times, rtol=1e-12, atol=1e-13
    ).y[0]
    assert (abs(truth - curve.values) <= curve.errors).all()
    assert max(curve.errors) <= 1e-6


@pytest.mark.parametrize("moment", [0.004, 1.003, 1.31])
def test_the_error_estimate_sees_a_kernel_change_at_one_moment(moment):
    kernel = {(1, 2): lambda u, x: 1 - np.exp(-x * (6 if u >= moment else 1)), (2, 1): lambda u, x: 1 - np.exp(-x)}
    curve = nonhomogeneous(kernel, 2, initial=2, points=1, tolerance=0.02)[2]
    early, late = np.array([[[-1, 1, 0], [1, -1, 0], [6, 0, -6]], [[-1, 0, 1], [1, -1, 0], [6, 0, -6]]])
    truth = (expm(early * moment) @ expm(late * (2 - moment)))[0, 0]  # over 2, and 1 entered early or late
    assert abs(curve.values[-1] - truth) <= curve.errors[-1] <= 0.02


@pytest.mark.parametrize(("shape", "tolerance"), [(2, 1e-6), (0.6, 2e-3)])
def test_the_error_estimate_holds_where_the_transform_applies(shape, tolerance):
    kernel = {(1, 2): f"1 - exp(-t^{shape})", (2, 1): "1 - exp(-2*t)"}
    curve = nonhomogeneous(kernel, 3, initial=1, points=3, tolerance=tolerance)[1]
    arrows = {(1, 2): symsmp.Way(at=symsmp.Weibull(shape=shape, scale=1)), (2, 1): symsmp.Way(rate=2)}
    truth = symsmp.solve(symsmp.Model(arrows, initial=1), "P[1](t)").curve(curve.times[1:], 8).values
    assert abs(np.array(truth) - curve.values[1:]).max() <= curve.errors[-1] <= tolerance


@pytest.mark.parametrize(
    ("entry", "error", "words"),
    [
        ("2*(1 - exp(-t))", InputError, "above 1"),
        ("exp(-t)", InputError, "rises with t"),
        ("1 - exp(-c*t)", InputError, "not c"),
        (lambda u, x: x >= 0.7, NoResultError, "jumps in t"),
    ],
)
def test_bad_kernels(entry, error, words):
    with pytest.raises(error, match=words):
        nonhomogeneous({(1, 2): entry}, 2, initial=1)
