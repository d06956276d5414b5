"""Short ways to ask a model, and to compare it with figures."""

from decimal import Decimal

import numpy as np
import sympy as sp

import symsmp
from symsmp.algebra.rational import is_zero


def value(model, quantity, digits=13):
    return float(symsmp.solve(model, quantity, "numeric", digits=digits))


def agree(model, quantity, figures, first=1):
    """Each figure is right to a unit of its last digit. A # in the quantity counts through them."""
    for n, figure in enumerate(figures.split(), first):
        asked = quantity.replace("#", str(n))
        unit = 10.0 ** Decimal(figure).as_tuple().exponent
        assert abs(value(model, asked) - float(figure)) <= unit, asked


def holds(model, quantity, formula):
    """An identity in the parameters."""
    assert is_zero(symsmp.solve(model, f"{quantity} - ({formula})", expand=True).expr), quantity


def exactly(model, quantity):
    return sp.Rational(symsmp.solve(model, quantity, "numeric", expand=True).expr)


def reread(model):
    return symsmp.loads(symsmp.dumps(model))


def near(sample, expected):
    """The mean of the sample is within four standard errors, and these are small enough to mean something."""
    sample = np.asarray(sample, dtype=float)
    error = sample.std() / np.sqrt(len(sample))
    assert abs(sample.mean() - expected) <= 4 * error < 0.12 * abs(expected)
