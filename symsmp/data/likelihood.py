"""One row of a destination-first kernel, by likelihood or by moments.

The targets of a state fall into groups g, each with a chance w_g and a law F_g. A completed stay x contributes
w_g f_g(x) to the likelihood, and an unfinished one u contributes sum_g w_g (1 - F_g(u)), since its target is unknown.
Write w_g = exp(a_g) and subtract N sum_g w_g from the logarithm for N stays: the maximum then has sum_g w_g = 1 by
itself. A group's coordinates are (a_g, z_g). Derivatives are differenced within a group, and combined exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, product

import numpy as np
from scipy import linalg, optimize, special

from symsmp.data.estimates import jacobian
from symsmp.data.families import Completed, Erlang, Family, Gamma
from symsmp.data.stays import Sample, mean_covariance
from symsmp.errors import NoResultError

Groups = tuple[tuple[int, ...], ...]  # of indices into a sample's targets

_BINS = 5_000
_STEP = 3e-4
_FEW_GROUPS = 6  # with more, only the largest is tried as the taker of the unfinished stays


@dataclass(frozen=True, eq=False)
class Grouped:
    sample: Sample
    groups: Groups

    @cached_property
    def group_of(self) -> np.ndarray:
        """For each target."""
        return np.array([g for _, g in sorted((k, g) for g, group in enumerate(self.groups) for k in group)])

    @cached_property
    def completed(self) -> list[Completed]:
        chosen = (np.isin(self.sample.ends, group) for group in self.groups)
        return [Completed(self.sample.durations[mask], self.sample.weights[mask]) for mask in chosen]

    @cached_property
    def unfinished(self) -> tuple[np.ndarray, np.ndarray]:
        """Lengths and their counts. Very many are merged with their near neighbours, with a second-order error."""
        mask = ~self.sample.done & (self.sample.durations > 0)
        times, weights = self.sample.durations[mask], self.sample.weights[mask]
        keys = np.log(times)
        if len(times) > _BINS and keys[-1] > keys[0]:
            keys = np.floor((keys - keys[0]) * _BINS / (keys[-1] - keys[0]))
        bins = np.unique(keys, return_inverse=True)[1]
        counts = np.bincount(bins, weights)
        return np.bincount(bins, weights * times) / counts, counts

    @cached_property
    def total(self) -> float:
        return sum(data.count for data in self.completed) + self.unfinished[1].sum()

    @cached_property
    def _constant(self) -> float:
        """N, and the log-likelihood of the choice of a target within its group."""
        counts = self.sample.counts
        return self.total + counts @ np.log(counts / np.bincount(self.group_of, counts)[self.group_of])

    def log_likelihood(self, families: Sequence[Family], parts: Sequence[np.ndarray]) -> float:
        terms = np.array([self.terms(g, family, parts[g]) for g, family in enumerate(families)])
        return float(terms[:, 0].sum() + self._constant + self.unfinished[1] @ np.logaddexp.reduce(terms[:, 1:]))

    def terms(self, g: int, family: Family, point: np.ndarray) -> np.ndarray:
        """The group's own term, then log w_g (1 - F_g(u)) for each unfinished stay."""
        a, z, data = point[0], point[1:], self.completed[g]
        own = data.count * (a + family.mean_log_density(z, data)) - self.total * np.exp(a)
        return np.concatenate([[own], a + family.log_survival(z, self.unfinished[0])])

    def slopes(self, families: Sequence[Family], parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian of the log-likelihood."""
        found = []
        for g, family in enumerate(families):
            width = min(1, self.completed[g].variation ** 0.5) or 1
            steps = _STEP * np.array([1, width, 1][: len(parts[g])])
            found.append(_differences(lambda x, g=g, f=family: self.terms(g, f, x), parts[g], steps))  # type: ignore[misc]
        shares, counts = special.softmax([value[1:] for value, _, _ in found], axis=0), self.unfinished[1]
        gradient, blocks, pulls = [], [], []
        for (_, first, second), share in zip(found, shares, strict=True):
            weights, pull = np.r_[1, counts * share], share * first[:, 1:]
            gradient.append(first @ weights)
            blocks.append(second @ weights + (counts * pull) @ first[:, 1:].T)
            pulls.append(pull)
        pull = np.concatenate(pulls)
        return np.concatenate(gradient), linalg.block_diag(*blocks) - (counts * pull) @ pull.T


def _differences(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    value, h = function(x), np.diag(steps)
    above, below = (np.array([function(x + sign * step) for step in h]) for sign in (1, -1))
    bends = above + below - 2 * value
    second = np.zeros((len(x), *bends.shape))
    second[range(len(x)), range(len(x))] = bends
    for i, j in combinations(range(len(x)), 2):
        both = function(x + h[i] + h[j]) + function(x - h[i] - h[j]) - 2 * value
        second[i, j] = second[j, i] = (both - bends[i] - bends[j]) / 2
    return value, (above - below) / (2 * steps[:, None]), second / np.outer(steps, steps)[:, :, None]


@dataclass(frozen=True, eq=False)
class RowFit:
    data: Grouped
    families: tuple[Family, ...]
    parts: tuple[np.ndarray, ...]  # (a_g, z_g)
    spread: np.ndarray  # their covariance
    log_likelihood: float

    @property
    def aic(self) -> float:
        estimated = sum(family.estimated for family in self.families) + len(self.data.sample.targets) - 1
        return 2 * estimated - 2 * self.log_likelihood

    def _natural(self, point: np.ndarray) -> np.ndarray:
        """The parameters of the laws, then the jump probabilities. After the coordinates come the log counts."""
        *parts, log_counts = np.split(point, np.cumsum([len(part) for part in self.parts]))
        counts, group = np.exp(log_counts), self.data.group_of
        chances = special.softmax([part[0] for part in parts])[group] * counts / np.bincount(group, counts)[group]
        laws = [family.values(part[1:]) for family, part in zip(self.families, parts, strict=True)]
        return np.concatenate([*laws, chances])

    @cached_property
    def _point(self) -> np.ndarray:
        return np.concatenate([*self.parts, np.log(self.data.sample.counts)])

    @property
    def values(self) -> np.ndarray:
        return self._natural(self._point)

    @property
    def covariance(self) -> np.ndarray:
        slopes = jacobian(self._natural, self._point, np.full(len(self._point), 1e-6))
        return slopes @ linalg.block_diag(self.spread, np.diag(1 / self.data.sample.counts)) @ slopes.T


@np.errstate(all="ignore")
def by_likelihood(data: Grouped, families: Sequence[Family], start: Sequence[np.ndarray] | None = None) -> RowFit:
    fits = [fit for parts in ([start] if start else _starts(data, families)) if (fit := _climb(data, families, parts))]
    if not fits:
        raise NoResultError("too little data: the likelihood has no clear maximum")
    return max(fits, key=lambda fit: fit.log_likelihood)


def _starts(data: Grouped, families: Sequence[Family]) -> list[list[np.ndarray]]:
    """The completed stays alone, and then with the unfinished ones given to each group: each may be a local maximum."""
    times, counts = data.unfinished

    def start(taker: int | None) -> list[np.ndarray]:
        parts = []
        for g, (family, own) in enumerate(zip(families, data.completed, strict=True)):
            count, mean, variation = own.count, own.mean, own.variation
            if g == taker:
                both = Completed(np.r_[own.times, times], np.r_[own.weights, counts])
                count, mean, variation = both.count, both.mean * both.count / count, both.variation
            parts.append(np.r_[np.log(count / data.total), family.from_moments(mean, variation)])
        return parts

    takers = np.argsort([own.count for own in data.completed]) if counts.size else np.empty(0, int)
    return [start(taker) for taker in (None, *(takers if len(takers) <= _FEW_GROUPS else takers[-1:]))]


def _climb(data: Grouped, families: Sequence[Family], start: Sequence[np.ndarray]) -> RowFit | None:
    cuts = np.cumsum([len(part) for part in start])[:-1]

    def loss(x: np.ndarray) -> float:
        value = -data.log_likelihood(families, np.split(x, cuts))
        return value if np.isfinite(value) else np.inf

    @lru_cache(1)
    def slopes(x: tuple[float, ...]) -> list[np.ndarray]:
        found = data.slopes(families, np.split(np.array(x), cuts))
        return [-np.nan_to_num(part, posinf=0, neginf=0).clip(-1e100, 1e100) for part in found]

    point = np.concatenate(start)
    if loss(point) > 1e50:
        return None
    point = optimize.minimize(
        loss,
        point,
        method="trust-exact",
        jac=lambda x: slopes(tuple(x))[0],
        hess=lambda x: slopes(tuple(x))[1],
        options={"gtol": 1e-6 * data.total**0.5, "maxiter": 100},
    ).x
    gradient, information = slopes(tuple(point))
    scale = np.sqrt(np.abs(np.diag(information)))
    if not scale.all() or np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < 1e-7:
        return None
    spread = np.linalg.inv(information)
    if gradient @ spread @ gradient > 1e-3:  # the squared distance to the maximum, in standard errors
        return None
    point = point - spread @ gradient
    return RowFit(data, tuple(families), tuple(np.split(point, cuts)), spread, -loss(point))


@np.errstate(all="ignore")
def erlang_by_likelihood(data: Grouped) -> RowFit:
    """From the gamma shapes, move one order at a time for as long as the likelihood grows."""
    gamma = by_likelihood(data, [Gamma()] * len(data.groups))
    orders = [Erlang.nearest(np.exp(part[2])) for part in gamma.parts]
    best = by_likelihood(data, orders, [part[:2] for part in gamma.parts])
    # The best means depend on the orders only through unfinished stays; with many groups they wait for the next round.
    refit = data.unfinished[0].size and len(orders) <= _FEW_GROUPS
    while True:
        height = best.log_likelihood
        for g, change in product(range(len(orders)), (-1, 1)):
            other = [*orders[:g], Erlang.nearest(orders[g].k + change), *orders[g + 1 :]]
            parts = by_likelihood(data, other, best.parts).parts if refit else best.parts
            if (value := data.log_likelihood(other, parts)) > height + 1e-6:
                orders, height = other, value
        if tuple(orders) == best.families:
            return best
        best = by_likelihood(data, orders, best.parts)


@np.errstate(all="ignore")
def by_moments(data: Grouped, families: Sequence[Family], choose_orders: bool = False) -> RowFit:
    """The moments are those of the product-limit estimate, and the covariance is by the delta method."""
    sample = data.sample.closed()
    members = [np.isin(sample.ends, group) for group in data.groups]
    powers = np.column_stack([member * sample.durations**n for member in members for n in range(3)])
    moments = sample.masses @ powers
    if choose_orders:
        families = [
            Erlang.nearest(first**2 / (mass * second - first**2)) for mass, first, second in moments.reshape(-1, 3)
        ]

    def parts(moments: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(
            np.r_[np.log(mass), family.from_moments(first / mass, mass * second / first**2 - 1)]
            for family, (mass, first, second) in zip(families, moments.reshape(-1, 3), strict=True)
        )

    slopes = jacobian(lambda x: np.concatenate(parts(x)), moments, 1e-8 * moments)
    spread = slopes @ mean_covariance(sample, powers) @ slopes.T
    return RowFit(data, tuple(families), parts(moments), spread, data.log_likelihood(families, parts(moments)))
