"""What is counted along simulated runs. Each tally has one number a run; quantities are made of their means."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symsmp.algebra.symbols import Integral, X, t
from symsmp.data.simulation import Player, Stays, as_floats, later_than
from symsmp.model.graph import leading_to
from symsmp.model.parts import State

Amount = Callable[[Stays, np.ndarray], Any]  # of each stay, given how much of it counts


class Arrivals(NamedTuple):
    time: np.ndarray  # inf where it did not come
    state: np.ndarray


def arrivals(
    player: Player, first: np.ndarray, target: frozenset[State], until: float = np.inf, returning: bool = False
) -> Arrivals:
    inside = player.mask(target)
    hopeful = player.mask(leading_to(player.kernel.graph, target, player.model.states))
    found = Arrivals(np.where(inside[first] & (not returning), 0.0, np.inf), first.copy())
    going = np.flatnonzero((found.time > 0) & hopeful[first])
    for stays in player.stays(first[going], lambda x: inside[x.next] | ~hopeful[x.next] | later_than(x, until)):
        there = inside[stays.next] & np.isfinite(stays.length)
        found.time[going[stays.runs[there]]] = (stays.since + stays.length)[there]
        found.state[going[stays.runs[there]]] = stays.next[there]
    return found


def state_at(player: Player, first: np.ndarray, times: np.ndarray) -> np.ndarray:
    found = first.copy()
    for stays in player.stays(first, lambda stays: later_than(stays, times[stays.runs])):
        found[stays.runs] = stays.state
    return found


def total_by(player: Player, first: np.ndarray, times: np.ndarray, amount: Amount) -> np.ndarray:
    total = np.zeros(len(first))
    for stays in player.stays(first, lambda stays: later_than(stays, times[stays.runs])):
        cut = later_than(stays, times[stays.runs])
        total[stays.runs] += amount(stays, np.where(cut, times[stays.runs] - stays.since, stays.length))
    return total


def cycle_totals(player: Player, state: State, amounts: list[Amount]) -> np.ndarray:
    """From one entry into `state` to the next, a row for each amount."""
    home, totals = player.position[state], np.zeros((len(amounts), player.runs))
    for stays in player.stays(np.full(player.runs, home), lambda stays: stays.next == home):
        for total, amount in zip(totals, amounts, strict=True):
            total[stays.runs] += amount(stays, stays.length)
    return totals


def time_in(player: Player, states: Any) -> Amount:
    inside = player.mask(states)
    return lambda stays, length: inside[stays.state] * length


def jumps(player: Player, sources: Any, targets: Any) -> Amount:
    old, new = player.mask(sources), player.mask(targets)
    return lambda stays, length: old[stays.state] & new[stays.next] & (length == stays.length)


def earnings(player: Player) -> Amount:
    kernel = player.kernel
    rates = np.array([as_floats(kernel.rewards.get(i, sp.S.Zero)) for i in kernel.rows])
    paying: Mapping[tuple[int, int], Any] = {
        (player.position[i], n): way
        for i, exits in kernel.exits.items()
        for n, (_, way) in enumerate(exits)
        if way.reward is not None or way.bonus is not None
    }

    def amount(stays: Stays, length: np.ndarray) -> np.ndarray:
        total = rates[stays.state] * length
        for (i, n), way in paying.items():
            here = (stays.state == i) & (stays.way == n) & np.isfinite(stays.length)
            if way.reward is not None and here.any():
                earned = Integral(way.reward.xreplace({t: X}), (X, 0, t)) if way.reward.has(t) else way.reward * t
                total[here] += as_floats(earned, length[here])
            if way.bonus is not None:
                total[here] += (length == stays.length)[here] * as_floats(way.bonus)
        return total

    return amount
