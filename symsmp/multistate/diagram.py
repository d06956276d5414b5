"""A structure function as a reduced decision diagram.

A node asks for the level of one component and has a child for each answer; no component is asked twice on a
path. So with independent components, whether or not the structure uses one more than once,

    E f(Y) at a node = sum over the component's levels r of P(X = r) E f(Y) at child r.

Components are put in step by step, and cases that leave the same rest of the structure are merged.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

from symsmp import limits
from symsmp.multistate.gates import Component, Gate, Level, Structure

CASES = 500_000
PATH_VECTORS = 100_000


class Question(NamedTuple):
    component: int
    children: tuple[int, ...]  # by the component's level, lowest first


class Event(NamedTuple):
    """That a component is at one of these levels, which are counted from its lowest."""

    component: int
    ranks: tuple[int, ...]


class _Nodes:
    def __init__(self) -> None:
        self.index: dict[Question | Level, int] = {}

    def __call__(self, node: Question | Level) -> int:
        if isinstance(node, Question) and len(set(node.children)) == 1:
            return node.children[0]
        return self.index.setdefault(node, len(self.index))


@dataclass(frozen=True, eq=False)
class Diagram:
    """Children come before their parents, and the root is last."""

    nodes: Sequence[Question | Level]

    @property
    def levels(self) -> list[Level]:
        return sorted(node for node in self.nodes if not isinstance(node, Question))

    @property
    def relevant(self) -> list[int]:
        return sorted({node.component for node in self.nodes if isinstance(node, Question)})

    def mapped(self, f: Callable[[Level], Level]) -> "Diagram":
        nodes = _Nodes()
        new: list[int] = []
        for node in self.nodes:
            asks = isinstance(node, Question)
            new.append(nodes(Question(node[0], tuple(new[c] for c in node[1])) if asks else f(node)))  # type: ignore
        return Diagram(list(nodes.index))

    def at_least(self, level: Level) -> "Diagram":
        return self.mapped(lambda y: int(y >= level))

    @cached_property
    def branches(self) -> dict[int, list[tuple[Event, int]]]:
        """Of each question: the event that leads to each child, unless that child is the level 0."""
        found = {}
        for n, node in enumerate(self.nodes):
            if isinstance(node, Question):
                ranks = defaultdict(list)
                for rank, child in enumerate(node.children):
                    ranks[child].append(rank)
                found[n] = [(Event(node.component, tuple(r)), c) for c, r in ranks.items() if self.nodes[c] != 0]
        return found

    @cached_property
    def events(self) -> list[Event]:
        return sorted({event for branches in self.branches.values() for event, _ in branches})

    def mean(
        self, chances: Mapping[Event, Any], number: Callable[[Level], Any], keep: Callable[[Any], Any] = lambda x: x
    ) -> Any:
        """The expected level, in any arithmetic. `keep` sees the value of each question, and may replace it."""
        values: list[Any] = []
        for n, node in enumerate(self.nodes):
            if isinstance(node, Question):
                values.append(keep(reduce(add, (chances[event] * values[c] for event, c in self.branches[n]))))
            else:
                values.append(number(node))
        return values[-1]

    @property
    def written_size(self) -> int:
        """The number of products in the mean, written without named parts."""
        return self.mean(dict.fromkeys(self.events, 1), lambda level: 0, lambda below: below + 2)

    def level_at(self, node: int, ranks: Mapping[int, int]) -> Level:
        here = self.nodes[node]
        while isinstance(here, Question):
            here = self.nodes[here.children[ranks.get(here.component, 0)]]
        return here

    @cached_property
    def is_monotone(self) -> bool:
        """Each child must lie nowhere above the next."""
        questions = (node for node in self.nodes if isinstance(node, Question))
        pairs = list({pair for node in questions for pair in zip(node.children, node.children[1:], strict=False)})
        seen = set(pairs)
        for pair in pairs:
            low, high = both = [self.nodes[n] for n in pair]
            asked = [node for node in both if isinstance(node, Question)]
            if not asked and low > high:  # type: ignore[operator]
                return False
            if asked and pair[0] != pair[1]:
                first = min(asked)
                sides = (
                    node.children if node in asked and node[0] == first.component else [n] * len(first.children)  # type: ignore
                    for n, node in zip(pair, both, strict=True)
                )
                fresh = set(zip(*sides, strict=True)) - seen
                seen |= fresh
                pairs += fresh
                limits.require(len(seen), 4 * CASES, "the number of cases to compare", "use fewer levels")
        return True

    def minimal_paths(self) -> list[dict[int, int]]:
        """Of a monotone function to 0 and 1: each least vector that gives 1, as the ranks that are not 0."""
        found: list[list[dict[int, int]]] = []
        count = 0
        for node in self.nodes:
            if not isinstance(node, Question):
                found.append([{}] if node else [])
                continue
            paths = list(found[node.children[0]])
            for rank, child in enumerate(node.children[1:], 1):
                below = node.children[rank - 1]
                paths += ({node.component: rank} | y for y in found[child] if not self.level_at(below, y))
            found.append(paths)
            count += len(paths)
            limits.require(count, 3 * PATH_VECTORS, "the number of path vectors on the way", "ask of a subsystem")
        return found[-1]


@dataclass(frozen=True, eq=False, slots=True)
class _Rest:
    """What is left of a gate, or a component not yet put in. `first` is the earliest component in it."""

    first: int
    gate: Gate | None = None
    known: tuple[Any, ...] = ()
    parts: tuple[tuple[int, "_Rest"], ...] = ()


class _Construction:
    def __init__(self, components: Sequence[Component]) -> None:
        self._rests: dict[Hashable, _Rest] = {c: _Rest(n) for n, c in enumerate(components)}
        self._count = 0

    def whole(self, structure: Structure) -> _Rest:
        if structure not in self._rests and isinstance(structure, Gate):
            self._rests[structure] = self._rest(structure, (), tuple(enumerate(map(self.whole, structure.parts))))
        return self._rests[structure]

    def _rest(self, gate: Gate, known: tuple[Any, ...], parts: tuple[tuple[int, _Rest], ...]) -> _Rest:
        key = gate, known, parts
        if (rest := self._rests.get(key)) is None:
            rest = self._rests[key] = _Rest(min([part.first for _, part in parts]), *key)
        return rest

    def given(self, rest: _Rest, level: Level, done: dict[_Rest, _Rest | Level]) -> _Rest | Level:
        """With its first component at this level."""
        if rest.gate is None:
            return level
        if rest not in done:
            self._count += 1
            limits.require(
                self._count, CASES, "the number of cases of the structure",
                "build it from series, parallel, k_out_of_n, total and functions of a few parts, or round the levels",
            )  # fmt: skip
            known, parts, first = rest.known, list(rest.parts), rest.first
            for n in reversed([n for n, (_, part) in enumerate(parts) if part.first == first]):
                position, part = parts[n]
                if isinstance(new := self.given(part, level, done), _Rest):
                    parts[n] = position, new
                else:
                    known = rest.gate.absorb(known, position, new)
                    del parts[n]
            done[rest] = self._rest(rest.gate, known, tuple(parts)) if parts else rest.gate.level(known)
        return done[rest]


def diagram_of(structure: Structure, components: Sequence[Component]) -> Diagram:
    """The components are asked in the order given."""
    construction = _Construction(components)
    root = construction.whole(structure)
    layers: list[dict[_Rest, list[_Rest | Level]]] = [{} for _ in components]
    layers[root.first][root] = []
    for component, layer in zip(components, layers, strict=True):
        for level in component.levels:
            done: dict[_Rest, _Rest | Level] = {}
            for rest, children in layer.items():
                children.append(child := construction.given(rest, level, done))
                if isinstance(child, _Rest):
                    layers[child.first].setdefault(child, [])
    nodes, place = _Nodes(), dict[_Rest, int]()
    for n, layer in reversed(list(enumerate(layers))):
        for rest, children in layer.items():
            below = (place[c] if isinstance(c, _Rest) else nodes(c) for c in children)
            place[rest] = nodes(Question(n, tuple(below)))
    return Diagram(list(nodes.index))
