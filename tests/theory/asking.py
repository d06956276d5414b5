"""Short ways to ask, and random Markov models with their matrices."""

import numpy as np
import sympy as sp
from scipy.linalg import expm

import symsmp
from symsmp import Model, Way


def value(model, quantity, **options):
    return float(symsmp.solve(symsmp.example(model) if isinstance(model, str) else model, quantity, **options))


def formula(model, quantity, form=None, **options):
    return symsmp.solve(symsmp.example(model) if isinstance(model, str) else model, quantity, form, **options).expr


def same(a, b):
    return sp.simplify(a - b) == 0


def random_markov(seed, size=4):
    """The model, its generator, its reward rates and its bonuses. State 0 is the start, and the last is down."""
    rng = np.random.default_rng(seed)
    rates = rng.integers(0, 4, (size, size)) + np.roll(np.eye(size, dtype=int), 1, axis=1)
    np.fill_diagonal(rates, 0)
    h, bonus = rng.integers(0, 4, size), rng.integers(0, 3, (size, size))
    arrows = {(int(i), int(j)): Way(rate=int(rates[i, j]), bonus=int(bonus[i, j])) for i, j in np.argwhere(rates)}
    model = Model(arrows, initial=0, down=[size - 1], rewards=dict(enumerate(map(int, h))))
    return model, rates - np.diag(rates.sum(axis=1)), h, bonus


def markov_moments(generator, h, bonus, time):
    """The first two moments of the total from state 0, by Van Loan's block exponential."""
    jumps, zero = generator - np.diag(np.diag(generator)), np.zeros_like(generator)
    first, second = np.diag(h) + jumps * bonus, jumps * bonus**2 / 2
    block = np.block([[generator, first, second], [zero, generator, first], [zero, zero, generator]])
    _, mean, half = expm(block * time)[0].reshape(3, -1).sum(axis=1)
    return mean, 2 * half
