"""The quantity language read as sample means: each quantity becomes a formula in means of tallies."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symsmp.algebra.numbers import approximate
from symsmp.algebra.symbols import ONE, ZERO
from symsmp.analysis.passage import Passage, between, failure, order_of
from symsmp.analysis.process import Process
from symsmp.data import tallies
from symsmp.data.simulation import Player, Stays
from symsmp.errors import InputError, NoResultError
from symsmp.language.meaning import Meaning
from symsmp.language.operators import OPERATORS
from symsmp.language.syntax import Node
from symsmp.model.graph import reachable
from symsmp.model.parts import State

GROUPS = 50
_FEWEST_EVENTS = 20
_WINDOW = 0.05  # a density at t is counted over t(1 +- this)


class Sampled(Meaning):
    """`replicates` holds each mean, followed by the same with each group of runs left out."""

    def __init__(self, process: Process, player: Player) -> None:
        super().__init__(process)
        self.player = player
        self.replicates: dict[sp.Dummy, np.ndarray] = {}
        self.counts: dict[sp.Dummy, int] = {}  # of the proportions
        self.scarce: set[sp.Dummy] = set()
        self._group = np.arange(player.runs) % GROUPS

    def _statistic(self, replicates: Any) -> sp.Dummy:
        self.replicates[x := sp.Dummy(real=True)] = np.asarray(replicates, float)
        return x

    def _mean(self, tally: np.ndarray) -> sp.Dummy:
        sums, sizes = np.bincount(self._group, tally, GROUPS), np.bincount(self._group)
        x = self._statistic([tally.mean(), *((sums.sum() - sums) / (len(tally) - sizes))])
        events = int(np.count_nonzero(tally))
        if tally.dtype == bool:
            self.counts[x] = events
        if events < _FEWEST_EVENTS or (tally.dtype == bool and len(tally) - events < _FEWEST_EVENTS):
            self.scarce.add(x)
        return x

    def _quantity(self, node: Node, *arguments: Any) -> sp.Expr:
        head, states = node.text, self._states(node)
        argument = arguments[0] if arguments else None
        known = super()._quantity(node, *arguments)  # checks how it is written; nothing is solved yet
        if known.is_infinite or head == "period":
            return known  # no sample can show that a mean is infinite
        for heads, estimator in self._estimators():
            if head in heads.split():
                return estimator(node, None if argument is None else self._number(argument), *states)
        raise NoResultError(f"{head} cannot be simulated; use solve")

    def _estimators(self) -> list[tuple[str, Callable[..., sp.Expr]]]:
        return [
            ("Q q G g p m", self._of_one_stay),
            ("phi R hazard mttf ttf_moment ttf_var ttf_std ttf_quantile failure_probability", self._of_a_passage),
            (
                "failure_mode conditional_mttf passage passage_moment mttr ttr_moment maintainability",
                self._of_a_passage,
            ),
            ("P A availability unavailability pi failure_frequency repair_frequency", self._of_the_process),
            ("mtbf mut mdt reward reward_rate visits", self._of_the_process),
        ]

    def _number(self, argument: sp.Expr) -> float:
        if argument.free_symbols:
            raise NoResultError("an estimate is of one number; give the argument a value, as in R(100)")
        return float(approximate(argument, 17))

    def _of_a_time(self, node: Node, x: sp.Expr | None) -> sp.Expr:
        super()._of_a_time(node, x)
        draws = self._law(node.indices[0] if node.indices else node.text).sample(self.player.runs, self.player.rng)
        return self._of_draws(draws, self._number(x), node.tilde, node.text == "F" and bool(node.indices))

    def _moment(self, node: Node) -> sp.Expr:
        if (known := super()._moment(node)).is_infinite:
            return known
        time = node.args[0]
        time, order = (time.args[0], order_of(self(time.args[1]))) if time.kind == "power" else (time, 1)
        if time.is_bare:
            draws, share = self._law(time.text).sample(self.player.runs, self.player.rng), ONE
        else:
            draws, share = self._holding(*self._states(time))
        moments = [self._power(draws, n) / share for n in ((order,) if node.text == "E" else (1, 2))]
        return moments[0] if node.text == "E" else moments[1] - moments[0] ** 2

    def reference(self, node: Node) -> sp.Expr:
        if node.called and node.text in (*OPERATORS, "invert"):
            raise NoResultError(f"{node.text} cannot be simulated; use solve")
        return super().reference(node)

    def _power(self, draws: np.ndarray, n: int) -> sp.Expr:
        return self._mean(np.where(np.isfinite(draws), draws**n, 0.0))

    def _of_draws(self, draws: np.ndarray, x: float, transform: bool, cumulative: bool) -> sp.Expr:
        """The distribution or density at x of times that may be infinite, or the transform of either."""
        if transform:
            return self._mean(np.exp(-x * np.minimum(draws, 1e300)) * np.isfinite(draws)) / (x if cumulative else 1)
        if cumulative:
            return self._mean(draws <= x * (1 + 1e-13))
        return self._mean(np.abs(draws - x) <= _WINDOW * x) / self._window(x)

    def _window(self, x: float) -> float:
        if not x > 0:
            raise NoResultError("a density cannot be simulated at t = 0; ask a little later")
        self.process.note(
            f"a rate at one time is counted over {_WINDOW:.0%} to either side of it, which biases it a little"
        )
        return 2 * _WINDOW * x

    def _holding(self, i: State, j: State | None = None) -> tuple[np.ndarray, sp.Expr]:
        """Stays in i, infinite unless j comes next, and the share that are not."""
        player = self.player
        stays: Stays = next(player.stays(player.first_states({i: ONE}), lambda stays: stays.runs >= 0))
        if j is None:
            return stays.length, ONE
        there = stays.next == player.position[j]
        return np.where(there, stays.length, np.inf), self._mean(there)

    def _of_one_stay(self, node: Node, x: float | None, *states: State) -> sp.Expr:
        draws, share = self._holding(*states)
        if x is None:
            return share if node.text == "p" else self._power(draws, 1) / share
        return self._of_draws(draws, x, node.tilde, node.text in "QG")

    def _arrivals(self, passage: Passage, until: float) -> tallies.Arrivals:
        first = self.player.first_states(passage.start)
        return tallies.arrivals(self.player, first, passage.target, until, passage._returning)

    def _of_a_passage(self, node: Node, x: float | None, *states: State) -> sp.Expr:
        head, process, player = node.text, self.process, self.player
        timed = x is not None and head in ("phi", "R", "hazard", "maintainability")
        until = np.inf if not timed or x is None else (40 / x if x else np.inf) if node.tilde else x * (1 + _WINDOW)
        share = ONE
        if head in ("mttr", "ttr_moment", "maintainability"):
            if states or len(process.down) == 1:
                first, failed = player.first_states(dict.fromkeys(states or process.down, ONE)), None
            else:
                lives, first = self._arrivals(failure(process), np.inf)
                failed = np.isfinite(lives)
            times = tallies.arrivals(player, first, process.up, until).time
            if failed is not None and not failed.all():
                times, share = np.where(failed, times, np.inf), self._mean(failed)
        else:
            starts = states[:-1] if head == "failure_mode" else states
            times, doors = self._arrivals(
                between(process, *starts) if len(starts) == 2 else failure(process, *starts), until
            )
        if head == "failure_mode":
            return self._mean(np.isfinite(times) & (doors == player.position[states[-1]]))
        if head in ("failure_probability", "conditional_mttf"):
            chance = (
                ONE
                if np.isfinite(times).all() and not failure(process, *states).traps
                else self._mean(np.isfinite(times))
            )
            return chance if head == "failure_probability" else self._power(times, 1) / chance
        if head in ("ttf_var", "ttf_std"):
            variance = self._power(times, 2) - self._power(times, 1) ** 2
            return variance if head == "ttf_var" else sp.sqrt(variance)
        if x is None or "moment" in head:
            return self._power(times, 1 if x is None else int(x)) / share
        if head == "ttf_quantile":
            kept = [times, *(times[self._group != g] for g in range(GROUPS))]
            found = self._statistic([np.quantile(sample, x, method="inverted_cdf") for sample in kept])
            self.scarce |= {found} if min(x, 1 - x) * len(times) < 5 * GROUPS else set()
            return found
        if head == "R":
            return (
                (self._power(times, 1) if x == 0 else 1 / x - self._of_draws(times, x, True, True))
                if node.tilde
                else self._mean(times > x * (1 + 1e-13))
            )
        value = self._of_draws(times, x, node.tilde, head == "maintainability") / share
        return value / self._mean(times > x) if head == "hazard" else value

    def _of_the_process(self, node: Node, x: float | None, *states: State) -> sp.Expr:
        head, process, player = node.text, self.process, self.player
        start, where = (states[:-1], states[-1:]) if head in ("P", "pi", "visits") else (states, ())
        everything = self.model.states
        if head in ("A", "availability", "mut", "unavailability", "mdt"):
            where = tuple(process.up if head in ("A", "availability", "mut") else process.down)
        if head.startswith("reward"):
            amount = tallies.earnings(player)
        elif head in ("pi", "visits"):
            amount = tallies.jumps(player, everything, where)
        elif head.endswith("frequency"):
            amount = tallies.jumps(player, *(process.up, process.down)[:: 1 if head[0] == "f" else -1])
        else:
            amount = tallies.time_in(player, where or everything)
        if x is None:
            return self._long_run(head, amount, where, *start)
        first = player.first_states(process.start(*start))
        # The transform is the value at an exponential time, over s.
        times = player.rng.exponential(1 / x, player.runs) if node.tilde else np.full(player.runs, x)
        if head in ("P", "A"):
            return self._mean(player.mask(where)[tallies.state_at(player, first, times)]) / (x if node.tilde else 1)
        if not head.endswith("frequency"):
            return self._mean(tallies.total_by(player, first, times, amount)) / (x if node.tilde else 1)
        if node.tilde:
            return self._mean(tallies.total_by(player, first, times, amount))

        def recent(stays: Stays, length: np.ndarray) -> np.ndarray:
            return amount(stays, length) & (stays.since + length > x * (1 - _WINDOW))

        return self._mean(tallies.total_by(player, first, times * (1 + _WINDOW), recent)) / self._window(x)

    def _long_run(
        self, head: str, amount: tallies.Amount, where: tuple[State, ...], start: State | None = None
    ) -> sp.Expr:
        """From regeneration cycles, so that no warm-up biases it."""
        process, player, everything = self.process, self.player, self.model.states
        classes = [c.states for c in process.kernel.classes if c.closed]
        if len(classes) > 1:
            reached = set(reachable(process.graph, process.start(start)))
            classes = [states for states in classes if states[0] in reached]
        chances = [ONE]
        if len(classes) > 1:
            ends = self._arrivals(Passage(process, frozenset().union(*classes), process.start(start)), np.inf).state
            chances = [self._mean(player.mask(states)[ends]) for states in classes]
        per_failure = head in ("mtbf", "mut", "mdt")
        clock = tallies.jumps(player, everything, everything) if head == "pi" else tallies.time_in(player, everything)
        amounts = [amount, clock, *([tallies.jumps(player, process.up, process.down)] if per_failure else [])]
        top = failures = ZERO
        for chance, states in zip(chances, classes, strict=True):
            if not process.graph[states[0]] or (where and len({i in where for i in states}) == 1 and not per_failure):
                level = int(states[0] in where or head == "mtbf")
                top += chance * (process.kernel.rewards.get(states[0], ZERO) if head == "reward_rate" else level)
                continue
            home = next((i for i in states if i in process.kernel.initial), states[0])
            totals = tallies.cycle_totals(player, self._busiest(home), amounts)
            total, length, *count = map(self._mean, totals)
            if where and np.count_nonzero(totals[0] != totals[1]) < _FEWEST_EVENTS:
                self.scarce.add(total)
            top, failures = top + chance * total / length, failures + chance * sum(count) / length
        if per_failure and failures == 0:
            raise InputError("the system does not go on failing and being repaired")
        return top / failures if per_failure else top

    def _busiest(self, home: State) -> State:
        """The state that a short trial from `home` is most often in, so that cycles are short."""
        player, visits = self.player, np.zeros(len(self.model.states))
        for n, stays in enumerate(player.stays(np.full(50, player.position[home]), lambda stays: stays.runs < 0)):
            visits += np.bincount(stays.state, minlength=len(visits))
            if n == 30:
                break
        return self.model.states[int(visits.argmax())]
