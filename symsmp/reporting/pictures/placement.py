"""Where the states of a diagram go: on a grid, with short arrows that seldom cross or pass through a state.

The cost is lowered by annealing from a few starts. All costs are whole numbers and the seed is fixed, so a
model always gets the same picture.
"""

import random
from collections.abc import Collection, Sequence
from math import ceil, sqrt

import numpy as np

_LENGTH, _CROSSING, _BLOCKED = 4, 14, 50
_WORK = 4e7  # pairs of arrows looked at, in all


class _Cost:
    def __init__(self, cells: np.ndarray, links: np.ndarray, pull: np.ndarray) -> None:
        self.cells, self.links, self.pull = cells, links, pull
        step = cells[None, :] - cells[:, None]
        squared = (step**2).sum(-1)
        self.length = np.rint(_LENGTH * squared**0.8).astype(int) + (step[..., 1] != 0)
        # side[a, b, c]: on which side of the line from cell a to cell b the cell c lies.
        area = step[:, :, None, 0] * step[:, None, :, 1] - step[:, :, None, 1] * step[:, None, :, 0]
        along = (step[:, :, None] * step[:, None, :]).sum(-1)
        self.side = np.sign(area).astype(np.int8)
        self.blocked = (along > 0) & (along < squared[..., None]) & (9 * area**2 <= squared[..., None])

    def __call__(self, places: np.ndarray) -> np.ndarray:
        """Of each row of `places`, which gives a cell to every state."""
        a, b = places[:, self.links[:, 0]], places[:, self.links[:, 1]]
        sides = self.side[a[:, :, None], b[:, :, None], places[:, None, :]]
        parted = sides[:, :, self.links[:, 0]] * sides[:, :, self.links[:, 1]] < 0
        crossings = (parted & parted.transpose(0, 2, 1)).sum((1, 2)) // 2
        blocked = self.blocked[a[:, :, None], b[:, :, None], places[:, None, :]].sum((1, 2))
        flow = (self.pull * self.cells[places, 0]).sum(1)
        return self.length[a, b].sum(1) + _CROSSING * crossings + _BLOCKED * blocked + flow


def _annealed(cost: _Cost, places: np.ndarray, steps: int, heat: float, rng: random.Random) -> np.ndarray:
    everywhere = np.arange(len(cost.cells))
    best = int(cost(places[None])[0]), places
    for step in range(steps):
        moved = step % len(places)
        options = np.where(places == everywhere[:, None], places[moved], places)  # the occupant takes its cell
        options[:, moved] = everywhere
        costs = cost(options)
        temperature = heat * max(0.02, 1 - 1.15 * step / steps)
        chosen = rng.choices(range(len(costs)), np.exp((costs.min() - costs) / temperature).tolist())[0]
        places = options[chosen]
        if costs[chosen] < best[0]:
            best = int(costs[chosen]), places
    return best[1]


def _by_distance(n: int, links: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells nearest to two coordinates made of distances to far-apart states; exact for a lattice."""
    from scipy.optimize import linear_sum_assignment

    far = np.full((n, n), n)
    far[links[:, 0], links[:, 1]] = far[links[:, 1], links[:, 0]] = 1
    np.fill_diagonal(far, 0)
    for k in range(n):
        far = np.minimum(far, far[:, k, None] + far[k])
    a = far[far[0].argmax()].argmax()
    b = far[a].argmax()
    c = (np.minimum(far[a], far[b]) + far.sum(1) / n).argmax()
    u, v = far[a] - far[b], far[c] - far[far[c].argmax()]
    points = np.stack(sorted([u + v, u - v], key=lambda x: -len(set(x))), 1).astype(float)
    points -= points.min(0)
    points *= np.minimum(cells.max(0), [len(set(x)) - 1 for x in points.T]) / np.maximum(points.max(0), 1)
    return linear_sum_assignment(np.rint(100 * ((points[:, None] - cells) ** 2).sum(-1)))[1]


def place(
    n: int, arrows: Collection[tuple[int, int]], columns: int, first: Sequence[int], last: Sequence[int]
) -> list[tuple[int, int]]:
    """The column and row of each of n states. Those in `first` lean to the left, those in `last` to the right."""
    pairs = sorted({(min(arrow), max(arrow)) for arrow in arrows if arrow[0] != arrow[1]})
    columns = min(columns, n, max(5, ceil(sqrt(1.4 * n))))
    rows = max(min(3, n), ceil((1.5 if n < 20 else 1.15) * n / columns))
    cells = np.array([(x if y % 2 == 0 else columns - 1 - x, y) for y in range(rows) for x in range(columns)])
    places = np.arange(n)  # a snake, which suits a chain
    if any(j - i > 1 for i, j in pairs):
        links = np.array(pairs)
        pull = np.array([(i in first) - (i in last) for i in range(n)])
        cost, rng = _Cost(cells, links, pull), random.Random(0)
        steps = int(_WORK / (len(cells) * (len(pairs) + n) * len(pairs)))
        if n <= 12:
            found = [_annealed(cost, places, min(steps // 4, 30 * n), 9, rng) for _ in range(4)]
        else:
            starts = ((places, 3), (_by_distance(n, links, cells), 3), (places, 9))
            found = [_annealed(cost, start, min(steps, 40 * n) // 2, heat, rng) for start, heat in starts]
        places = found[int(cost(np.array(found)).argmin())]
    chosen = cells[places] - cells[places].min(0)
    if len(first) and np.mean(chosen[list(first), 0]) > chosen[:, 0].max() / 2:
        chosen[:, 0] = chosen[:, 0].max() - chosen[:, 0]
    return [(int(x), int(y)) for x, y in chosen]
