"""Functions of a whole formula: its derivative, its leading terms, its value with exponential times."""

from collections import defaultdict
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from math import isclose
from typing import TYPE_CHECKING

import sympy as sp

from symsmp import limits
from symsmp.algebra.lazy import Rewriting, depends_on, differentiate, substitute, unknowns_of, walk
from symsmp.algebra.numbers import Number, approximate, sign
from symsmp.algebra.rational import BRIEF, reduced, size
from symsmp.algebra.symbols import ZERO, Integral, S, outermost, s, t
from symsmp.analysis.counterpart import Markovian, Rule
from symsmp.analysis.quantiles import Quantile
from symsmp.analysis.series import Expansion, moves_a_delay
from symsmp.errors import InputError, LimitError, NoResultError, SymsmpError
from symsmp.language.syntax import Node
from symsmp.language.text import text
from symsmp.language.trees import Trees
from symsmp.laplace.delays import steps_of
from symsmp.laplace.formulas import has_time_functions
from symsmp.laws.law import is_infinite

if TYPE_CHECKING:
    from symsmp.language.meaning import Meaning

_NUDGE, _BESIDE = sp.Rational(1, 10**14), sp.Rational(1, 10**8)
_SHORT = 30  # in `size`: a formula that fits in a note


def relative_error(value: Number, truth: Number) -> str | None:
    """(value - truth)/truth, to the digits that their own errors leave; None where it does not exist."""
    x, y, dx, dy = map(Decimal, (value.decimal, truth.decimal, value.error, truth.error))
    if not (truth.digits and x.is_finite() and y.is_finite() and y):
        return None
    if value.exact is not None and truth.exact is not None:
        return approximate(value.exact / truth.exact - 1, 3).decimal.removesuffix(".0").removesuffix(".")
    with localcontext(Emin=MIN_EMIN, Emax=MAX_EMAX):
        error, doubt = x / y - 1, (dx + dy * abs(x / y)) / abs(y)
        if abs(error) <= 10 * doubt:
            return f"below {20 * doubt:.0e}" if doubt else "0"
        return f"{error:.{1 + (abs(error) > 200 * doubt) + (abs(error) > 2000 * doubt)}g}"


def _short(value: sp.Expr) -> str | None:
    try:
        ratio = None if has_time_functions(value) else reduced(value, BRIEF)
    except (LimitError, ZeroDivisionError):
        return None
    if ratio is None or len(ratio) > _SHORT or size(formula := ratio.factored()) > _SHORT:
        return None
    return text(Trees()(formula))


def _beside(value: sp.Expr, truth: sp.Expr) -> str:
    if truth.is_infinite or not (lacking := unknowns_of(value) | unknowns_of(truth)):
        number = approximate(truth, 10)
        error = None if is_infinite(value) or truth.is_infinite else relative_error(approximate(value, 10), number)
        written = number.decimal if number.digits else f"0 to within {number.error}"
    elif is_infinite(truth) or is_infinite(value) or not (written := _short(truth) or ""):
        return f"; give {'a time' if lacking <= {s, t} else 'all parameters and laws'} to see the error"
    else:
        error = _short(value / truth - 1) if truth != 0 else None
    return f" = {written}" + (f"; relative error {error}" if error else "")


def note_beside(meaning: "Meaning", name: str, value: sp.Expr, *exacts: Node) -> None:
    """Put the exact answer and the error beside an approximation. Every result is worked out at the values too."""
    process = meaning.process
    if process.form != "numeric":
        return
    told = len(process.notes)
    for exact in exacts:  # the first that exists
        try:
            words = _beside(value, meaning(exact))
            break
        except SymsmpError as refusal:
            words = f", which is not known: {str(refusal).partition(';')[0]}"
    del process.notes[told:]
    process.note(f"{name} approximates {text(exact)}{words}")


def _with_shapes_exposed(value: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """An incomplete gamma function has no derivative in its shape among our functions, but its integral has."""

    def rule(node: sp.Basic) -> sp.Expr | None:
        if not isinstance(node, sp.uppergamma | sp.lowergamma) or not depends_on(node.args[0], x):
            return None
        (a, y), u = node.args, sp.Dummy("u", positive=True)
        ends = (y, sp.oo) if isinstance(node, sp.uppergamma) else (ZERO, y)
        return Integral(u ** (a - 1) * sp.exp(-u), (u, *ends))

    return Rewriting(rule)(value)


def _gathered(slope: sp.Expr) -> sp.Expr:
    """The product rule leaves exp(-s x) in each term of an integrand; numeric inversion needs it as one factor."""

    def rule(node: sp.Basic) -> sp.Expr | None:
        if not (isinstance(node, sp.Integral) and node.has(S)):
            return None
        h, *limit = outermost(node)
        groups = defaultdict(list)
        for term in sp.Add.make_args(h):
            rest, varying = term.as_independent(S, as_Add=False)
            groups[varying].append(rest)
        return sp.Add(*(Integral(sp.Add(*rest) * varying, tuple(limit)) for varying, rest in groups.items()))

    return Rewriting(rule)(slope)


def _moves_a_switch(value: sp.Expr, x: sp.Symbol) -> bool:
    """Whether x shifts a step, a corner or a delay."""
    switches = (node for node in walk(value) if isinstance(node, sp.Heaviside | sp.Min | sp.Max | sp.Abs | sp.floor))
    return any(depends_on(node, x) for node in switches) or moves_a_delay(value, x)


def _require_no_quantile_on_a_jump(value: sp.Expr) -> None:
    """A quantile's derivative divides by the density, and a jump has none."""
    for node in walk(value):
        if isinstance(node, Quantile) and steps_of(node.args[0].transform):
            time = sp.Rational(approximate(node, 10).decimal)
            below, above = (approximate(node.args[0].at(time * (1 + side * _BESIDE)), 8) for side in (-1, 1))
            if float(above) - float(below) > 1e-4 * float(above):
                raise NoResultError("the distribution jumps at this quantile; take a difference of two values")


def _require_no_corner(value: sp.Expr, slope: sp.Expr, x: sp.Symbol, at: sp.Expr) -> None:
    """Where two fixed times coincide, the formula gives one side's slope, or neither."""
    step = _NUDGE * (abs(at) if at != 0 else 1)
    points = (at, at + step) if at == 0 and x.is_positive else (at - step, at, at + step)
    slopes = [approximate(substitute(slope, {x: point}), 8) for point in points]
    level = abs(float(approximate(substitute(value, {x: at}), 3))) * float(_NUDGE / step)
    spread = max(map(float, slopes)) - min(map(float, slopes))
    if spread > 1e-6 * max(abs(float(y)) for y in slopes) + 1e-9 * level + 2 * max(float(y.error) for y in slopes):
        raise NoResultError(
            f"it has a corner at this value of {x}, where two times coincide: "
            f"the slopes are {slopes[0].decimal} below and {slopes[-1].decimal} above"
        )


def _derivative(meaning: "Meaning", node: Node) -> tuple[sp.Expr, sp.Expr]:
    """It, and the value of the variable."""
    if len(node.args) != 2 or not node.args[1].is_bare:
        raise InputError(f"{node.text} is written {node.text}(QUANTITY, PARAMETER)")
    if meaning.is_variable(node.args[1].text):
        x = meaning(node.args[1])
        return differentiate(meaning(node.args[0]), x), x
    free, x, at = meaning.freeing(node.text, node.args[1])
    value = free(node.args[0])
    if is_infinite(value):
        raise NoResultError("an infinite quantity has no derivative")
    slope = _gathered(differentiate(_with_shapes_exposed(value, x), x))
    if at != x and unknowns_of(value) <= {x}:
        _require_no_quantile_on_a_jump(substitute(value, {x: at}))
        if free.process.graph != meaning.process.graph:
            here, limit = (approximate(e, 12) for e in (meaning(node.args[0]), substitute(value, {x: at})))
            if not isclose(float(here), float(limit), rel_tol=1e-8):
                raise NoResultError(f"it jumps where {x} switches an arrow off, so it has no derivative there")
        if _moves_a_switch(value, x):
            _require_no_corner(value, slope, x, at)
    return substitute(slope, {x: at}), at


def _elasticity(meaning: "Meaning", node: Node) -> sp.Expr:
    slope, at = _derivative(meaning, node)
    if (value := meaning(node.args[0])) == 0:
        raise NoResultError("a quantity that is zero has no elasticity; ask for diff")
    return slope * at / value


def _leading(meaning: "Meaning", node: Node) -> sp.Expr:
    if len(node.args) not in (2, 3) or not node.args[1].is_bare:
        raise InputError("leading is written leading(QUANTITY, PARAMETER) or leading(QUANTITY, PARAMETER, TERMS)")
    count = meaning(node.args[2]) if node.args[2:] else sp.S.One
    if not count.is_Integer or count < 1:
        raise InputError(f"the number of terms must be a whole number of at least 1, not {count}")
    limits.require(int(count), limits.MOMENT_ORDER, "the number of terms", "ask for fewer")
    if node.args[1].text == "t":
        raise InputError("leading needs a parameter, or s; it does not expand in time")
    free, x, at = (meaning, s, s) if node.args[1].text == "s" else meaning.freeing("leading", node.args[1])
    value = free(node.args[0])
    if is_infinite(value):
        raise NoResultError("an infinite quantity has no leading term")
    if x in free.model._names.symbols.values() and sign(low := free.model._names.bounds[x.name][0]) == 1:
        raise NoResultError(f"{x} cannot be small, as its min is {low}")
    found = substitute(Expansion(free.process, x).leading(value, int(count)), {x: at})
    note_beside(meaning, "this", found, node.args[0])
    return found


def _markov(rule: Rule) -> Callable[["Meaning", Node], sp.Expr]:
    def operator(meaning: "Meaning", node: Node) -> sp.Expr:
        if len(node.args) != 1:
            raise InputError(f"{node.text} is written {node.text}(QUANTITY)")
        process = meaning.process
        counterpart = process.once(("markov", rule), lambda: Markovian(process, rule))
        value = meaning.under(counterpart)(node.args[0])
        for note in counterpart.notes:
            process.note(note)
        if rule == "means" and process.graph != process.model._symbolic.graph:
            process.note(
                "some arrows have probability 0 at these values: the value leaves them out, the formula does not"
            )
        note_beside(meaning, text(node), value, node.args[0])
        return value

    return operator


OPERATORS: dict[str, Callable[["Meaning", Node], sp.Expr]] = {
    "diff": lambda meaning, node: _derivative(meaning, node)[0],
    "elasticity": _elasticity,
    "leading": _leading,
    "markov": _markov("balanced"),
    "markov_means": _markov("means"),
}
