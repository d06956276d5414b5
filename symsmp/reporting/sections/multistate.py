"""A multi-state system: its structure, its levels in the long run, and its level reliabilities."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import floor, log10

from symsmp.errors import NoResultError
from symsmp.language.result import Result
from symsmp.language.syntax import Node, parse
from symsmp.multistate import System
from symsmp.reporting.document import (
    Block,
    Code,
    Equations,
    Figure,
    Line,
    Paragraph,
    Plot,
    Ref,
    Section,
    Table,
    Tex,
    Text,
    prose,
    series,
)
from symsmp.reporting.study import LISTED, SMALL, Study, decimal
from symsmp.reporting.timescale import drawable, even
from symsmp.systems.structure import Component, Level, Structure, rational

POSITION = 10
_LEVELS = 8  # that are looked at one by one
_NAMES = {"min": "series", "max": "parallel", "sum": "total", "rank": "k_out_of_n", "function": "structure"}


def applies(subject: object) -> bool:
    return isinstance(subject, System)


def build(study: Study) -> Section:
    system: System = study.subject
    levels = system.levels[1:]
    if len(levels) > _LEVELS:
        levels = tuple(levels[(len(levels) * n - 1) // _LEVELS] for n in range(1, _LEVELS + 1))
    blocks = [*_structure(study, system, levels), *_long_run(study, system, levels), *_lives(study, system, levels)]
    return Section("Multi-state system", blocks)


def _level(study: Study, y: Level) -> Node:
    return study.tree(rational(y))


def _found(ask: Callable[..., Result], *arguments: object, **options: object) -> Result | None:
    try:
        return ask(*arguments, **options)
    except NoResultError:
        return None


def _value(study: Study, ask: Callable[..., Result], *arguments: object) -> Node | None:
    result = _found(ask, *arguments, form="numeric", digits=study.digits)
    return decimal(result.decimal) if result and result.decimal else None


def _formula(study: Study, system: System, left: Tex, ask: Callable[..., Result], level: Level) -> list[Block]:
    """In the parameters if that is fit to read, and else at their values. Each has its own named parts."""
    for form in ("symbolic", "numeric") if len(system.components) <= SMALL else ():
        with suppress(NoResultError):
            derived = ask(level, form=form, digits=study.digits)._need_formula()
            if derived.formula.expr.free_symbols and (found := study._equation(left, derived.formula, 120)):
                conditions = [Tex(r"# \ne 0", (study.tree(x),)) for x in derived.conditions]
                return [
                    Equations([found]),
                    *([Paragraph(["provided that ", series(conditions), "."])] if conditions else []),
                ]
    return []


def _structure(study: Study, system: System, levels: tuple[Level, ...]) -> Iterator[Block]:
    label = dict(zip(system._layout.components, system.components, strict=True))

    def spelt(node: Structure, depth: int = 0) -> str:
        if isinstance(node, Component):
            return label[node]
        parts = [spelt(part, depth + 1) for part in node.parts] if depth < 4 else ["..."]
        return f"{_NAMES[node.rule]}({f'k={node.k}, ' * bool(node.k)}{', '.join(parts)})"

    text = "The level $Y(t)$ of the system is a function of the levels of independent components ({}): {}. "
    unused = system.irrelevant()
    yield Paragraph(
        [
            prose(text, Ref("tab:components"), spelt(system._structure)[:600]),
            prose("It takes {} values, ", str(len(system.levels))),
            prose("from {} to {}. ", *(_level(study, system.levels[n]) for n in (0, -1))),
            "The function is monotone, and " if system.is_monotone else "The function is not monotone, and ",
            ["it does not depend on component ", series(unused), "."] if unused else "every component is relevant.",
        ]
    )
    rows = [
        (label[c], c.model.title or "-", str(len(c.model.states)), series([_level(study, y) for y in c.levels]))
        for c in list(label)[:LISTED]
    ]
    caption = "The components." if len(label) <= LISTED else f"The first {LISTED} of {len(label)} components."
    yield Table(("Component", "Model", "States", "Levels"), rows, caption, "tab:components", "clcl")
    values: list[tuple[Text, Text]] = [
        (Node("name", name), study.tree(p.value)) for name, p in system._names.parameters.items() if p.value is not None
    ]
    yield Table(("Parameter", "Value"), values[:LISTED], "The parameters.", "tab:parameters", "cr")
    if system.is_monotone and len(label) <= SMALL:
        with suppress(NoResultError):
            vectors = {y: [Code(f"({','.join(map(str, x))})") for x in system.path_vectors(y)] for y in levels}
            caption = "The least levels of the components that put the system at each level or above."
            paths = [(_level(study, y), series(found)) for y, found in vectors.items()]
            yield Table(("Level", "Minimal path vectors"), paths, caption, "tab:paths", "cl")


def _long_run(study: Study, system: System, levels: tuple[Level, ...]) -> Iterator[Block]:
    lowest = _found(system.availability)
    if lowest is None or lowest._lazy("numeric") == 0:
        return
    text = r"In the long run the components' limiting probabilities are combined. $P(Y \ge l)$ is an availability: "
    yield Paragraph([prose(text), "the system may have been lower before."])
    lefts = {y: Tex(r"P(Y \ge #)", (_level(study, y),)) for y in levels}
    for y, left in lefts.items():
        yield from _formula(study, system, left, system.availability, y)
    measures = system.probability, system.availability, system.deficiency
    rows = [[_level(study, y), *(_value(study, ask, y) for ask in measures)] for y in (system.levels[0], *levels)]
    if mean := _value(study, system.performance):
        header = prose("Level $l$"), Tex("P(Y = l)"), Tex(r"P(Y \ge l)"), Tex(r"E \max(l - Y, 0)")
        caption = prose("The levels in the long run; the expected performance $E(Y)$ is {}.", mean)
        yield Table(header, [[x or "-" for x in row] for row in rows], caption, "tab:levels", "clll")


def _lives(study: Study, system: System, levels: tuple[Level, ...]) -> Iterator[Block]:
    text = "The level reliability $R_{[l]}(t)$ is the chance of not having fallen below $l$ by $t$, and "
    yield Paragraph(prose(text + "$T_{[l]}$ is the time of that fall."))
    lefts: dict[Level, Tex] = {}
    refused, why = [], ""
    for y in levels:
        try:
            system.reliability(y)
        except NoResultError as error:
            refused.append(y)
            why = why or str(error).partition(": ")[2]
        else:
            lefts[y] = Tex("R_{[#]}(t)", (_level(study, y),))
    for y, left in lefts.items():
        yield from _formula(study, system, left, system.reliability, y)
    if refused:
        yield Paragraph(["None is given for level ", series([_level(study, y) for y in refused]), f": {why}."])
    lives = {y: x for y in lefts if (x := _found(system.mean_life, y, form="numeric", digits=study.digits))}
    rows = [(_level(study, y), decimal(life.decimal)) for y, life in lives.items() if life.decimal]
    yield Table((prose("Level $l$"), Tex("E(T_{[l]})")), rows, "The mean lives.", "tab:mean-lives", "cr")
    longest = max((life.value for life in lives.values() if life.value and life.value < 1e300), default=None)
    if longest:
        times, lines = even(round(3 * longest, -floor(log10(3 * longest))), 60), []
        for y in lives:
            with suppress(NoResultError):
                curve = system.reliability(y, form="numeric").curve(times, 3)
                lines.append(Line(lefts[y], curve.times, drawable(curve)))
        if lines:
            plot = Plot(lines, parse("t"), x_unit=system._layout.components[0].model.time_unit)
            yield Figure([plot], "The level reliabilities.", "fig:level-reliabilities")
