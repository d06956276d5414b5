"""Seeded mutants of true formulas, against sympy's own algebra on kernels derived by hand."""

import re
from random import Random

import pytest
import sympy as sp

import symsmp

ENTRIES = {
    "q~[1,2](s)": "a*lambda_B*(1/(s + lambda_B) - 1/(s + lambda_B + mu_A))",
    "q~[2,1](s)": "a*lambda_A*(1/(s + lambda_A) - 1/(s + lambda_A + mu_B))",
    "q~[1,0](s)": "lambda_B*((1 - a)/(s + lambda_B) + a/(s + lambda_B + mu_A))",
    "q~[2,0](s)": "lambda_A*((1 - a)/(s + lambda_A) + a/(s + lambda_A + mu_B))",
    "p[1,2]": "a*mu_A/(lambda_B + mu_A)",
    "p[2,1]": "a*mu_B/(lambda_A + mu_B)",
    "p[1,0]": "1 - a*mu_A/(lambda_B + mu_A)",
    "p[3,1]": "a",
    "m[1]": "1/lambda_B",
    "m[2]": "1/lambda_A",
    "m[3]": "1/lambda_A",
}
TRUE = {
    "mttf": "m[3] + p[3,1]*(m[1] + p[1,2]*m[2])/(1 - p[1,2]*p[2,1])",
    "mttf[2]": "(1/lambda_A + a*mu_B/(lambda_B*(lambda_A + mu_B)))/(1 - (1 - p[1,0])*p[2,1])",
    "phi~[1](s)": "(q~[1,0](s) + q~[1,2](s)*q~[2,0](s))/(1 - q~[1,2](s)*q~[2,1](s))",
    "Q[1,2](t)": "a*(1 - exp(-lambda_B*t)) - a*lambda_B*(1 - exp(-(lambda_B + mu_A)*t))/(lambda_B + mu_A)",
    "m[1]": "sqrt(m[1]^2 + 2*m[1]*m[2] + m[2]^2) - m[3]",
}
NAMES = ["a", "lambda_A", "lambda_B", "mu_A", "mu_B"]
SYMBOLS = {name: sp.Symbol(name, positive=True) for name in (*NAMES, "s", "t")}
PIECE = re.compile("|".join([*map(re.escape, ENTRIES), r"\w+", r"\S"]))
HARMLESS = ["({0}*m[2]/m[3])", "({0} + p[3,1] - a)", "({0}*(p[1,0] + p[1,2]))", "({0}*(sin(a)^2 + cos(a)^2))"]


def by_hand(formula):
    written = "".join(f"({ENTRIES[x]})" if x in ENTRIES else x for x in PIECE.findall(formula))
    return sp.sympify(written, SYMBOLS, rational=True)


def mutant(formula, rng):
    pieces = PIECE.findall(formula)
    for _ in range(rng.choice((1, 1, 2))):
        n = rng.choice([n for n, x in enumerate(pieces) if x in (*ENTRIES, *NAMES, "1", "+", "-", "*", "/")])
        old = pieces[n]
        if old in "+-*/":
            pieces[n] = {"+": "-", "-": "+", "*": "/", "/": "*"}[old]
        else:
            others = [rng.choice([*ENTRIES, *NAMES]), f"({old})^2", f"({old} + 10^-40)", f"(2*{old})"]
            pieces[n] = rng.choice([*others, *(way.format(old) for way in rng.sample(HARMLESS, 2))])
    return " ".join(pieces)


def is_same(a, b, rng):
    """At a point and at its mirror image, since a square root may hide a sign."""
    point = {x: sp.Rational(rng.randint(10**5, 10**6), 10**6 + 3) for x in SYMBOLS.values()}
    mirror = {x: 1 - value for x, value in point.items()}
    pairs = [[side.xreplace(at).evalf(150) for side in (a, b)] for at in (point, mirror)]
    return None if not pairs[0][1].is_finite else all(abs(u - v) < 1e-120 for u, v in pairs)


@pytest.mark.parametrize("quantity", TRUE)
def test_no_false_verdict(quantity, rounds=9):
    model, rng, seen = symsmp.example("standby-exponential"), Random(quantity), set()
    assert symsmp.check(model, f"{quantity} = {TRUE[quantity]}")
    for _ in range(rounds):
        formula = mutant(TRUE[quantity], rng)
        expected = {True: "holds", False: "fails", None: "undecided"}[
            is_same(*map(by_hand, (TRUE[quantity], formula)), rng)
        ]
        assert symsmp.check(model, f"{quantity} = {formula}").verdict == expected, formula
        seen.add(expected)
    assert seen >= {"holds", "fails"}
