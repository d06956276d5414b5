"""The level Y(t) of a system of independent components.

Y is in general not semi-Markov, so the components' probabilities are combined at each time, never as transforms.
P(Y(t) >= l) is an availability. The reliability P(Y(u) >= l for all u <= t) is

- the same, if the structure is monotone and no component ever rises;
- the product of those of the parts, for independent parts in series;
- a first passage, for one component or for Markov components composed into one.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain

import sympy as sp
from flint import acb, fmpq

from symsmp.algebra.balls import Balls
from symsmp.algebra.lazy import Lazy, Rewriting
from symsmp.algebra.numbers import exact_value
from symsmp.algebra.symbols import ONE, ZERO, t
from symsmp.analysis.occupancy import being_in, closed_classes, share
from symsmp.analysis.passage import Passage
from symsmp.analysis.process import Form, Process
from symsmp.errors import LimitError, NoResultError, listing, place
from symsmp.laplace.inverse import Inverse
from symsmp.laws.law import Law
from symsmp.model.graph import reachable
from symsmp.model.parts import State
from symsmp.model.rows import Row
from symsmp.multistate.diagram import Diagram, Event, diagram_of
from symsmp.multistate.gates import Component, Gate, Level, Structure, components_of, members, rational
from symsmp.multistate.markov import composed
from symsmp.multistate.names import SharedNames

_WRITTEN_OUT = 16  # products; a longer mean stays a diagram


class Carrier(Lazy):
    """Takes a diagram into an expression. Its own value is never used."""

    diagram: Diagram

    def in_balls(self, balls: Balls) -> acb:
        return acb(0)

    def contents(self) -> Iterable[sp.Expr]:
        return ()

    def mapped(self, change: Rewriting) -> sp.Expr:
        return self


class Mean(sp.Function):
    """Mean(carrier of the diagram, the chances of its events): the expected level, not written out."""

    def _eval_evalf(self, prec: int) -> None:
        return None

    def over(self, value: Callable[[sp.Expr], object], keep: Callable = lambda x: x) -> sp.Expr:
        """In the arithmetic that `value` leads into."""
        carrier, *chances = self.args
        values = dict(zip(carrier.diagram.events, map(value, chances), strict=True))
        return carrier.diagram.mean(values, lambda level: value(rational(level)), keep)

    def in_balls(self, balls: Balls) -> acb:
        return self.over(balls)


class Layout:
    """A structure with its components in order, and its diagram."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.components = structure, components_of(structure)

    @cached_property
    def diagram(self) -> Diagram:
        return diagram_of(self.structure, self.components)

    def is_monotone(self, diagram: Diagram) -> bool:
        """Of its diagram, or of a threshold of that. Only a function or a table can make it otherwise."""
        return not any(isinstance(x, Gate) and x.function for x in members(self.structure)) or diagram.is_monotone


class Questions:
    """A system seen in one form. A time of None is the limit. Answers are expressions over lazy atoms."""

    def __init__(self, layout: Layout, names: SharedNames, form: Form) -> None:
        self.layout, self.names, self.form = layout, names, form
        self._processes: dict[int, Process] = {}
        self._chances: dict[tuple[int, frozenset[State], sp.Expr | None], sp.Expr] = {}
        self._factors: dict[Level, list[Passing | Wearing]] = {}

    @property
    def notes(self) -> list[str]:
        return [note for process in self._processes.values() for note in process.notes]

    def _process(self, component: Component) -> Process:
        """Components of one model share its results."""
        if id(component.model) not in self._processes:
            self._processes[id(component.model)] = Process(component.model, self.form)
        return self._processes[id(component.model)]

    def _label(self, component: Component) -> str:
        return self.names.labels[self.names.components.index(component)]

    def _chance(self, component: Component, ranks: Iterable[int], time: sp.Expr | None) -> sp.Expr:
        levels = {component.levels[rank] for rank in ranks}
        states = frozenset(i for i, level in component.level_of.items() if level in levels)
        key, process = (id(component.model), states, time), self._process(component)
        if key not in self._chances:
            with place(f"component {self._label(component)}"):
                self._chances[key] = share(process, states) if time is None else _being_in(process, states, time)
        return self.names.translated(self._chances[key], component)

    def _mean(self, layout: Layout, diagram: Diagram, time: sp.Expr | None) -> sp.Expr:
        if time is None:
            self._require_limit([layout.components[n] for n in diagram.relevant])
        chances = {e: self._chance(layout.components[e.component], e.ranks, time) for e in diagram.events}
        long = len(chances) > 1 and any(chance.has(Inverse) for chance in chances.values())
        if diagram.written_size <= _WRITTEN_OUT and not long:
            return diagram.mean(chances, rational)
        if time is None and (exact := _fractions(chances)):
            value = diagram.mean(exact, lambda level: fmpq(level.numerator, level.denominator))
            return sp.Rational(int(value.p), int(value.q))
        carrier = Carrier("diagram")
        carrier.diagram = diagram
        return Mean(carrier, *chances.values())

    def _require_limit(self, components: list[Component]) -> None:
        """Components that keep step with each other are not independent over time."""
        cycles = {c: [cycle for _, cycle in closed_classes(self._process(c))] for c in components}
        periodic = [c for c in components if any(cycle.is_lattice and cycle.states[1:] for cycle in cycles[c])]
        if periodic[1:]:
            raise NoResultError(
                f"the components {listing(map(self._label, periodic))} have only fixed stays, so there is no limit, "
                "and their shares of time cannot be multiplied; ask at a time, or for an average up to one"
            )

    def expectation(self, f: Callable[[Level], Level], time: sp.Expr | None) -> sp.Expr:
        """E f(Y(time))."""
        return self._mean(self.layout, self.layout.diagram.mapped(f), time)

    def performance(self, time: sp.Expr | None, structure: Structure | None = None) -> sp.Expr:
        """E Y(time). That of a sum is the sum of those of its parts."""
        layout = self.layout if structure is None else Layout(structure)
        if isinstance(layout.structure, Gate) and layout.structure.rule == "sum":
            return sp.Add(*(self.performance(time, part) for part in layout.structure.parts))
        return self._mean(layout, layout.diagram, time)

    def _independent(self, layout: Layout, level: Level) -> "list[Passing | Wearing]":
        """Parts that fail independently, the first of which to fall below the level takes the system with it."""
        structure, diagram = layout.structure, layout.diagram.at_least(level)
        if isinstance(structure, Component):
            return [self._passing(structure, level)]
        rising = [c for n in diagram.relevant if self._rises(c := layout.components[n])]
        if not rising and layout.is_monotone(diagram):
            return [(layout, diagram)]
        in_series = structure.rule == "min" or (structure.rule == "rank" and structure.k == len(structure.parts))
        if in_series and len(groups := _unconnected(structure.parts)) > 1:
            parts = (group[0] if len(group) == 1 else Gate("min", tuple(group)) for group in groups)
            return [factor for part in parts for factor in self._independent(Layout(part), level)]
        if len(diagram.relevant) == 1:
            (n,), c = diagram.relevant, layout.components[diagram.relevant[0]]
            works = {i: diagram.level_at(-1, {n: c.levels.index(y)}) for i, y in c.level_of.items()}
            return [(c, self._passing(Component(c.model, works), 1)[1])]
        try:
            whole = composed(layout.structure, diagram, self.names, up_to_failure=True)
        except LimitError:
            raise
        except NoResultError as error:
            why = f"component {self._label(rising[0])} can be repaired" if rising else "the structure is not monotone"
            raise NoResultError(
                f"{why}, so being at level {level} or above at a time (the availability) is not having stayed there "
                f"(the reliability); that needs Markov components unless they are in series, and {error}"
            ) from None
        return [self._passing(whole, 1)]

    def _passing(self, component: Component, level: Level) -> "Passing":
        process = self._process(component)
        below = frozenset(i for i, y in component.level_of.items() if y < level)
        return component, Passage(process, below, process.start())

    def _rises(self, component: Component) -> bool:
        process, level = self._process(component), component.level_of
        return any(level[j] > level[i] for i in reachable(process.graph, process.start()) for j in process.graph[i])

    def factors(self, level: Level) -> "list[Passing | Wearing]":
        if level not in self._factors:
            self._factors[level] = self._independent(self.layout, level)
        return self._factors[level]

    def reliability(self, level: Level, time: sp.Expr | None) -> sp.Expr:
        """For a time of None, the chance of never falling below the level."""

        def factor(part: Component | Layout, how: Passage | Diagram) -> sp.Expr:
            if isinstance(part, Layout) and isinstance(how, Diagram):
                return self._mean(part, how, time)
            assert isinstance(part, Component) and isinstance(how, Passage)
            return self.names.translated(1 - how.probability() if time is None else _staying(how, time), part)

        return sp.Mul(*(factor(*pair) for pair in self.factors(level)))

    def known_mean_life(self, level: Level) -> sp.Expr | None:
        """Unless it needs an integral of the reliability."""
        (part, how), *others = self.factors(level)
        if isinstance(part, Component) and isinstance(how, Passage) and not others:
            return self.names.translated(how.moment(1), part)
        return None if self._falls(level) else sp.oo

    def _falls(self, level: Level) -> bool:
        """Whether the system is sure to fall below the level; the graphs decide."""

        def falls(part: Component | Layout, how: Passage | Diagram) -> bool:
            if isinstance(how, Passage):
                return not how.traps
            assert isinstance(part, Layout)
            ranks = {}
            for n in how.relevant:
                c = part.components[n]
                ends = chain.from_iterable(cycle.states for _, cycle in closed_classes(self._process(c)))
                ranks[n] = c.levels.index(max(c.level_of[i] for i in ends))
            return not how.level_at(-1, ranks)

        return any(falls(*pair) for pair in self.factors(level))


Passing = tuple[Component, Passage]
Wearing = tuple[Layout, Diagram]


def _fractions(chances: dict[Event, sp.Expr]) -> dict[Event, fmpq] | None:
    found = {}
    for event, chance in chances.items():
        if (value := exact_value(chance)) is None:
            return None
        found[event] = fmpq(value.p, value.q)
    return found


def _unconnected(parts: Iterable[Structure]) -> list[list[Structure]]:
    """The parts in groups that share no component."""
    groups: list[tuple[set[Component], list[Structure]]] = []
    for part in parts:
        own = set(components_of(part))
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        groups.append((own.union(*(g[0] for g in joined)), [*(p for g in joined for p in g[1]), part]))
    return [members for _, members in groups]


def _survival(law: Law, time: sp.Expr) -> sp.Expr:
    return sp.collect(law.survival(time), list(law.survival(time).atoms(sp.exp)))


def _still_in(row: Row, time: sp.Expr) -> sp.Expr | None:
    """1 - G_i(time), from the laws themselves."""
    if row.is_race or not row.successors:
        return sp.exp(-row.total_rate * time) * sp.Mul(*(_survival(law, time) for law in row.racers.values()))
    if any(race.chance.has(t) for race in row.endings):
        return None
    return sp.Add(*(race.chance * _survival(race.winner, time) for race in row.endings if race.winner))


def _first_stay(passage: Passage, time: sp.Expr) -> sp.Expr | None:
    """The survival of a passage that takes one jump. It has a closed form for any law, and needs no inversion."""
    rows, inside = passage.process.kernel.rows, set(passage.states)
    if any(j in inside for i in inside for j in rows[i].successors):
        return None
    stays = {i: _still_in(rows[i], time) for i in passage.states}
    return None if None in stays.values() else sp.Add(*(passage.start[i] * stay for i, stay in stays.items()))


def _staying(passage: Passage, time: sp.Expr) -> sp.Expr:
    return passage.survival().at(time) if (found := _first_stay(passage, time)) is None else found


def _being_in(process: Process, states: frozenset[State], time: sp.Expr) -> sp.Expr:
    start, others = process.start(), frozenset(process.model.states) - states
    reached = reachable(process.graph, start)
    for inside, outside in ((states, others), (others, states)):
        entered = any(j in inside for i in reached if i in outside for j in process.graph[i])
        if not entered and (stay := _first_stay(Passage(process, outside, start), time)) is not None:
            return stay if inside is states else ONE - stay
    return being_in(process, states).at(time) if states.intersection(reached) else ZERO
