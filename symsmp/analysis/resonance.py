"""How long a process can keep oscillating. Numeric inversion must reach past that frequency.

A cycle of mean c and variance v rings at 2 pi/c, and by time t has faded by exp(-2 pi^2 v t/c^3). Only the
order of magnitude matters here, so rough means and variances of the stays serve.
"""

from functools import cached_property, lru_cache
from math import inf, isfinite
from typing import NamedTuple

from symsmp.algebra.numbers import approximate
from symsmp.errors import NoResultError
from symsmp.laws.law import Law
from symsmp.laws.races import Race
from symsmp.model.kernel import Kernel
from symsmp.model.parts import State
from symsmp.model.rows import Row

_FADED = 1.3  # after 1.3 c^2/v periods, the factor above is 1e-11
# Variances over squared means: the most that a sharp way has, and the most that a broad or a blurring one counts for.
_SHARP, _BROAD, _BLURRING = 0.1, 0.3, 0.01
_FEW_PERIODS = 30  # every series resolves these, so a finer bound is not worth finding
_MOST_STATES = 400  # for the search of cycles, which is cubic


def lifetime(mean: float, variance: float) -> float:
    """The number of periods for which a cycle rings."""
    return _FADED * mean**2 / variance if variance > 0 else inf


class _Way(NamedTuple):
    target: State
    mean: float
    variance: float


class Resonance:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def __call__(self, time: float) -> float:
        """The most periods that an oscillation still visible at `time` can have been through."""
        shortest, longest, variance = self._cycles
        period = max(shortest, (variance * time / _FADED) ** (1 / 3))  # shorter cycles have faded
        periods = min(time / period, lifetime(longest, variance)) if 0 < period < inf else 0.0
        return min(periods, self._longest_life) if periods > _FEW_PERIODS else periods

    @cached_property
    def _stays(self) -> dict[State, list[_Way]]:
        return {i: _ways(row) for i, row in self._kernel.rows.items()}

    @cached_property
    def _longest_life(self) -> float:
        """A cycle lies in one biconnected block, and by Cauchy-Schwarz rings for no longer than its stays add up to."""
        import networkx as nx

        graph = nx.Graph((i, way.target) for i, ways in self._stays.items() for way in ways)
        lives = {i: max((lifetime(m, v) for _, m, v in ways), default=0.0) for i, ways in self._stays.items()}
        blocks = [*nx.biconnected_components(graph), *({i} for i in graph)]
        return max(sum(lives[i] for i in block) for block in blocks)

    @cached_property
    def _cycles(self) -> tuple[float, float, float]:
        """Bounds over all cycles: the least mean, the greatest mean, the least variance."""
        stays = self._stays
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


def _ways(row: Row) -> list[_Way]:
    if row.is_markov:
        mean = 1 / float(row.total_rate) if row.rates else 0.0
        return [_Way(j, mean, mean * mean) for j in row.rates]
    clocks = [(j, race, *_moments(race.winner)) for j, _, race in row.races if race.winner]
    soonest = min((mean for _, _, mean, _ in clocks), default=0.0)
    sharp: list[_Way] = []
    broad: list[tuple[_Way, Race]] = []
    for j, race, mean, variance in clocks:
        stay = soonest if row.is_race else mean
        if not isfinite(stay):  # no cycle through such a stay rings
            broad.append((_Way(j, 0.0, inf), race))
        elif variance > _SHARP * mean * mean or not isfinite(variance):
            broad.append((_Way(j, stay, min(variance, _BROAD * stay * stay)), race))
        else:
            sharp.append(_Way(j, mean, variance))
    # Each time a broad way is taken in place of a sharp one, the phase is blurred.
    blurs = [(float(approximate(race.weighted(), 2)), way.variance) for way, race in broad] if sharp else []
    return [way for way, _ in broad] + [
        _Way(j, mean, variance + sum(chance * min(v, _BLURRING * mean * mean) for chance, v in blurs))
        for j, mean, variance in sharp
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
