"""How long a process can keep oscillating. Numeric inversion must reach past that frequency.

A cycle of mean c and variance v rings at 2 pi/c, and by time t has faded by exp(-2 pi^2 v t/c^3). Only the
order of magnitude matters here, so rough means and variances of the stays serve.
"""

from functools import cached_property, lru_cache
from math import inf, isfinite

from symsmp.algebra.numbers import approximate
from symsmp.errors import NoResultError
from symsmp.laws.law import Law
from symsmp.model.kernel import Kernel
from symsmp.model.parts import State
from symsmp.model.rows import Row

_SHARP = 0.1  # squared coefficient of variation
_MOST_STATES = 400


class Resonance:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def __call__(self, time: float) -> float:
        """The most periods that an oscillation still visible at `time` can have been through."""
        shortest, longest, variance = self._cycles
        period = max(shortest, (0.8 * variance * time) ** (1 / 3))
        if not 0 < period < inf:
            return 0.0
        cycles = time / period
        return min(cycles, 1.3 * longest**2 / variance) if variance > 0 else cycles

    @cached_property
    def _cycles(self) -> tuple[float, float, float]:
        """Bounds over all cycles: the least mean, the greatest mean, the least variance."""
        stays = {i: _stays(row) for i, row in self._kernel.rows.items()}
        longest = sum(max((m for _, m, _ in arrows), default=0.0) for arrows in stays.values())
        means: dict[tuple[State, State], float] = {}
        variances: dict[tuple[State, State], float] = {}
        for i, arrows in stays.items():
            for j, mean, variance in arrows:
                means[i, j] = min(mean, means.get((i, j), inf))
                variances[i, j] = min(variance, variances.get((i, j), inf))
        positive = min((m for m in means.values() if m > 0), default=0.0)
        return max(_least_cycle(means), positive), longest, _least_cycle(variances)


@lru_cache(maxsize=256)
def _moments(law: Law) -> tuple[float, float]:
    try:
        mean, second = (float(approximate(law.moment(n), 8)) for n in (1, 2))
    except NoResultError:
        return inf, inf
    return mean, max(second - mean * mean, 0.0) if isfinite(second) else inf


def _stays(row: Row) -> list[tuple[State, float, float]]:
    """Target, mean and variance of each way."""
    if row.is_markov:
        mean = 1 / float(row.total_rate) if row.rates else 0.0
        return [(j, mean, mean * mean) for j in row.rates]
    ways = [(j, race, *_moments(race.winner)) for j, _, race in row.races if race.winner]
    soonest = min((mean for _, _, mean, _ in ways), default=0.0)
    found = []
    for j, race, mean, variance in ways:
        if not isfinite(soonest if row.is_race else mean):  # no cycle through such a stay rings
            found.append((j, 0.0, inf, race, True))
        elif variance > _SHARP * mean * mean or not isfinite(variance):
            mean = soonest if row.is_race else mean
            found.append((j, mean, min(variance, _SHARP * 3 * mean * mean), race, True))
        else:
            found.append((j, mean, variance, race, False))
    if all(broad for *_, broad in found):
        return [(j, mean, variance) for j, mean, variance, _, _ in found]
    # Each time a broad way is taken in place of a sharp one, the phase is blurred.
    blur = [(float(approximate(race.weighted(), 2)), variance) for _, _, variance, race, broad in found if broad]
    return [
        (j, mean, variance if broad else variance + sum(p * min(v, 0.01 * mean * mean) for p, v in blur))
        for j, mean, variance, _, broad in found
    ]


def _least_cycle(weights: dict[tuple[State, State], float]) -> float:
    import numpy as np

    position = {state: n for n, state in enumerate(dict.fromkeys(state for arrow in weights for state in arrow))}
    if len(position) > _MOST_STATES:
        return min(weights.values())
    distance = np.full((len(position), len(position)), inf)
    for (i, j), weight in weights.items():
        distance[position[i], position[j]] = weight
    for k in range(len(position)):
        distance = np.minimum(distance, distance[:, k, None] + distance[k])
    return float(distance.diagonal().min(initial=inf))
