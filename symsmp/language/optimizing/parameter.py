"""The best value of a parameter: its range, the search, and the answer in words."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import sympy as sp
from flint import arb, ctx

from symsmp.algebra.balls import fraction
from symsmp.algebra.lazy import depends_on, differentiate, substitute, unknowns_of, walk
from symsmp.algebra.numbers import Method, Number, approximate, enclose, from_ball
from symsmp.algebra.rational import BRIEF, irreducible_factors, reduced
from symsmp.algebra.symbols import ZERO
from symsmp.analysis.optimum import Peak, Search, rounded
from symsmp.analysis.optimum_objective import Objective, ball
from symsmp.analysis.process import Process
from symsmp.errors import InputError, LimitError, NoResultError, listing, suggestion
from symsmp.language.meaning import Meaning
from symsmp.language.optimizing.actions import GOALS
from symsmp.language.optimizing.answer import Optimum
from symsmp.language.result import Result, solve
from symsmp.language.syntax import Node, call
from symsmp.laplace.inverse import Original
from symsmp.laws.law import Constraint, Value, exact, is_infinite
from symsmp.model.model import Model
from symsmp.model.names import RESERVED

_LONGEST_CONDITION = 250  # characters


def over_parameter(
    model: Model,
    node: Node,
    quantity: str,
    sign: int,
    name: str,
    bounds: tuple[Value | None, Value | None] | None,
    digits: int,
) -> Optimum:
    symbols = {**model._names.symbols, **RESERVED}
    if name not in symbols:
        defined = name in model.parameters
        hint = "; it is defined by other parameters" if defined else suggestion(name, model._names.symbols)
        raise InputError(f"--over needs a parameter, and '{name}' is none{hint}")
    x, own = symbols[name], model._names.values.get(symbols[name])
    free = model if name in RESERVED else model.with_values({name: None})
    constraints = list(_constraints(free, x))
    low, high, notes = _range(x, constraints, bounds)

    def at(value: sp.Expr) -> sp.Expr:
        there = free if name in RESERVED else free.with_values({name: value})
        expr = Result(there, node, "numeric", digits, False, None, "auto", quantity)._require_values()
        if variables := unknowns_of(expr := substitute(expr, {x: value})):
            raise NoResultError(f"it is a function of {listing(variables)}; ask for it at one point, as in R(100)")
        return sign * expr

    try:
        expr = Meaning(Process(free, "numeric"))(node)
    except NoResultError:  # it may still have a value at each number
        expr = None
    if expr is not None and unknowns_of(expr) - {x}:
        with suppress(InputError):
            at(_inside(low, high))  # names what is missing, unless it cancels
        expr = None
    if expr is not None and is_infinite(expr):
        expr = None
    f = Objective(at, x, None if expr is None else sign * expr, constraints)
    if low == high:
        peaks = [Peak("end", low, f.point(low, digits + 3, slope=False).value)]
    elif expr is not None and not depends_on(expr, x):
        peaks = [Peak("constant", _inside(low, high), enclose(sign * expr, digits)[0].real)]
    else:
        search = Search(f, low, high, _scales(model, node), digits)
        peaks = search.peaks()
        notes += search.notes
    is_open = (bounds is None or bounds[0] is None) and _is_only_positive(model, name)
    for end in (end for end in (low, high) if end.is_finite and not (end == 0 and is_open) and f.admits(end)):
        if (there := f.asked(end, digits + 3)) > peaks[0].value:
            peaks.insert(0, Peak("end", end, there))
    peak = peaks[0]
    if not (peak.value > 0 or peak.value.is_finite()):
        raise f.refusal or NoResultError("no digit of it is within reach")
    if peak.kind == "constant" and own is not None and low <= own <= high:
        peak = replace(peak, x=own)
    with ctx.workprec(128 + 8 * digits):
        choice, value, attained = _figures(f, peak, sign, digits)
        words = _words(peak, name, sign, attained, "upper" if peak.x == high else "lower", model)
        ties = [p for p in peaks[1:] if p.value.overlaps(peak.value) and p.x != peak.x and p.kind != "unresolved"]
        notes += (f"as good, to the accuracy reached: {name} = {float(p.x):.6g}" for p in ties[:3])
    for what, number in ((name, choice), ("the value", value)):
        if 0 < number.digits < digits:
            notes.append(f"only {number.digits} digits of {what} are within reach")
    if not choice.digits and float(choice.error) > 10.0**-digits:
        raise NoResultError(f"it is best near {name} = {float(peak.x):.2g}, but no digit of that place is within reach")
    if not value.digits and float(value.error) > 10.0**-digits:
        raise NoResultError(f"it is best near {name} = {choice.decimal}, but no digit of its value is within reach")
    condition = None if peak.kind == "constant" else _condition(free, node, x)
    return Optimum(
        quantity,
        peak.kind,
        model,
        {name: choice},
        value,
        GOALS[sign],
        tuple(dict.fromkeys([*words, *notes])),
        condition,
    )


def _is_only_positive(model: Model, name: str) -> bool:
    """Then 0 is a limit of its values, and not one of them."""
    parameter, (_, high) = model.parameters.get(name), model._names.bounds.get(name, (0, 0))
    return parameter is not None and parameter.min is None and (high != 1 or parameter.max is not None)


def _constraints(model: Model, x: sp.Symbol) -> Iterator[Constraint]:
    """All that limits x, once the other parameters have their values."""
    names, found = model._names, list(model._constraints)
    inward = names.inward()
    for name, parameter in names.parameters.items():
        low, high = names.bounds.get(name, (parameter.min, parameter.max))
        for side, end in ((1, low), (-1, high)):
            if end is not None and not sp.S(end).is_infinite:
                found.append(Constraint(side * (names.lookup(name) - inward(sp.S(end))), False, ""))
    if x in RESERVED.values():
        found.append(Constraint(x, False, ""))
    for constraint in found:
        expr = substitute(constraint.expr, names.values)
        if unknowns_of(expr) == {x}:
            yield constraint._replace(expr=expr)


def _rational(value: sp.Expr) -> sp.Expr:
    return value if value.is_Rational or value.is_infinite else fraction(enclose(value, 60)[0].real)


def _range(
    x: sp.Symbol, constraints: list[Constraint], bounds: tuple[Value | None, Value | None] | None
) -> tuple[sp.Expr, sp.Expr, list[str]]:
    """Linear constraints give the ends; the search finds the edges that others make."""
    low, high = -sp.oo, sp.oo
    for constraint in constraints:
        slope = differentiate(constraint.expr, x)
        if slope.is_number and slope != 0:
            end = _rational(-substitute(constraint.expr, {x: ZERO}) / slope)
            low, high = (max(low, end), high) if slope > 0 else (low, min(high, end))
    if low > high:
        raise InputError(f"the model admits no value of {x.name}")
    if bounds is None:
        return low, high, []
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"bounds are a pair (low, high), not {bounds!r}")
    a, b = (default if end is None else _bound(end) for end, default in zip(bounds, (low, high), strict=True))
    if not a <= b or a is sp.oo or b is -sp.oo:
        raise InputError(f"the lower bound must be below the upper, unlike {float(a):g} and {float(b):g}")
    admitted = f"the model admits {x.name} only from {float(low):g} to {float(high):g}"
    if b < low or a > high:
        raise InputError(f"{admitted}; move the bounds, or change the parameter's min and max")
    return max(a, low), min(b, high), [admitted] if a < low or b > high else []


def _bound(value: Value) -> sp.Expr:
    end = sp.S(value) if value in (float("inf"), float("-inf")) else exact(value)
    if not (end.is_number and end.is_extended_real):
        raise InputError(f"a bound must be a number, not {value}")
    return _rational(end)


def _inside(low: sp.Expr, high: sp.Expr) -> sp.Rational:
    return sp.S.One if low < 1 < high else high - 1 if low.is_infinite else min(low + 1, (low + high) / 2)


def _scales(model: Model, node: Node) -> list[sp.Rational]:
    """The numbers of the model and the question, and their reciprocals: the parameter may be a time or a rate."""
    kernel = model._numeric
    ways = [way for exits in kernel.exits.values() for _, way in exits]
    leaves = [x for way in ways for _, x in way._expressions()]
    leaves += (x for law in model._laws() for x in law._leaves() if isinstance(x, sp.Expr))
    leaves += (sp.exp(law.mu) for law in model._laws() if hasattr(law, "mu"))
    leaves += (sp.Rational(*Decimal(n.text).as_integer_ratio()) for n in node.walk() if n.kind == "number")
    leaves = [substitute(x, model._names.values) for x in (*leaves, *model._names.values.values())]
    sizes = {abs(_rational(x)) for x in walk(*leaves) if isinstance(x, sp.Expr) and x.is_number and x.is_real}
    return [size**n for size in sizes if size != 0 for n in (1, -1)]


def _figures(f: Objective, peak: Peak, sign: int, digits: int) -> tuple[Number, Number, bool]:
    """The place and the value as decimals, and whether the value is taken there or only approached."""
    method: Method = "estimated" if f.estimated or peak.kind == "end" else "certified"
    x, value = peak.x, sign * peak.value
    if peak.radius:  # the place is often a short number, at which the model can be asked
        for short in (rounded(x, 10**5 * peak.radius), x.limit_denominator(1000)):
            if abs(short - x) <= peak.radius:
                x = short
                break
        else:
            place = from_ball(ball(x) + arb(0, 1) * ball(peak.radius), digits, method)
            return place, _decimal(value, digits, method), value.is_finite()
    place = approximate(x, digits)
    if peak.radius and peak.radius > abs(x) / 10**digits > 0:
        place = from_ball(ball(x) + arb(0, 1) * ball(2 * peak.radius), digits, method)
    with suppress(InputError, NoResultError):
        if x.is_finite and f.admits(x):
            there = sign * f.at(x)
            if there.is_infinite:
                if not value.is_finite() and (value > 0) == bool(there > 0):
                    return place, approximate(there), True
            elif enclose(there, digits)[0].real.overlaps(value) and value.is_finite():
                if peak.kind == "stationary" and f.point(x, digits).rise:
                    return place, _decimal(value, digits, method), True
                return place, approximate(there, digits), True
    return place, _decimal(value, digits, method), peak.kind == "stationary" and value.is_finite()


def _decimal(value: arb, digits: int, method: Method) -> Number:
    if not value.is_finite():
        return Number("inf" if value > 0 else "-inf", "0", "estimated", digits)
    return from_ball(value, digits, method)


def _words(peak: Peak, name: str, sign: int, attained: bool, end: str, model: Model) -> list[str]:
    said = {
        "stationary": [],
        "constant": [f"it does not depend on {name}, so any value is as good"],
        "plateau": [f"other values of {name} near this one are as good"],
        "kink": ["the best is at a kink, where the slope jumps"],
        "unresolved": ["it cannot be evaluated nearer to the best place"],
        "jump": ["the best is at a jump"],
        "edge": [f"the best is at the edge of the values of {name} that the model admits"],
        "end": [f"the best is at the {end} end of the range"],
    }[peak.kind]
    if peak.x is sp.oo:
        said = [f"no finite {name} is better than the limit as {name} grows"]
        symbol = model._names.symbols.get(name)
        ways = (way for exits in model._symbolic.exits.values() for _, way in exits)
        if any(way.at and way.at.law._atoms and symbol in way.at.law._leaves() for way in ways):
            said[0] += ": never let that clock ring (never service)"
    if not peak.value.is_finite():
        infinite = "it is infinite there" if attained else f"it is unbounded {'above' if sign == 1 else 'below'}"
        return [infinite, *(said if peak.kind == "end" else ())]
    if not attained and peak.x.is_finite:
        said.append(f"the value is a limit, which {name} itself at that point does not give")
    return said


def _condition(model: Model, node: Node, x: sp.Symbol) -> Result | None:
    """The slope's numerator, without the factors that cannot vanish; if that is long, the slope itself."""
    try:
        slope = solve(model, call("diff", node, Node("name", x.name)))
        expr = slope._lazy("symbolic")
    except NoResultError:
        return None
    with suppress(LimitError, ZeroDivisionError):
        smooth = not any(isinstance(n, Original | sp.DiracDelta | sp.sign) for n in walk(expr))
        if smooth and 0 < len((ratio := reduced(expr, BRIEF)).num) < 200:
            factors = (ratio.field.collected(p, x) for p, _ in irreducible_factors(ratio.num)[1])
            kept = [p for p in factors if depends_on(p, x) and not (p.is_positive or p.is_negative)]
            if not kept:
                return None
            short = replace(solve(model, sp.Mul(*kept)), quantity=slope.quantity)
            return short if 0 < len(short.formula or "") <= _LONGEST_CONDITION else slope
    return slope
