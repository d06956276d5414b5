"""A quantity of a model: its formula in one form, and its value."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose
from typing import Any

import sympy as sp

from symsmp.algebra.lazy import Lazy, Unknown, substitute, unknowns_of, walk
from symsmp.algebra.nested import Formula
from symsmp.algebra.numbers import Method, Number, approximate, check_digits, exact_value
from symsmp.algebra.rational import BRIEF, MODERATE, reduced, size
from symsmp.algebra.symbols import s, t
from symsmp.analysis.process import FORMS, Form, Process
from symsmp.errors import InputError, LimitError, NoResultError, SymsmpError, listing, place, refusing, suggestion
from symsmp.language.curves import TimeCurve, horizon_of, time_curve
from symsmp.language.derived import Derived, derive
from symsmp.language.latex import Latex
from symsmp.language.meaning import Meaning
from symsmp.language.syntax import Node, parse
from symsmp.language.text import text
from symsmp.language.trees import Trees
from symsmp.laplace.formulas import has_time_functions
from symsmp.laplace.inverse import check_method
from symsmp.laws.general import UNNAMED
from symsmp.laws.law import Value, exact, is_infinite
from symsmp.model.model import Model
from symsmp.model.parts import State

_APPROXIMATELY = r"\approx"
_LONGEST_FRACTION = 8  # in `size`; a longer exact number is shown as a decimal
_LARGEST_CONSTANT_SYSTEM = 60


@dataclass(frozen=True, repr=False)
class Result:
    """Made by `solve`. Each part is computed when it is first asked for."""

    model: Model
    _node: Node
    _asked: Form | None
    _digits: int
    _expand: bool
    _horizon: sp.Expr | None
    _method: str
    quantity: str

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_work"}

    @cached_property
    def _work(self) -> dict[Form, tuple[sp.Expr, Process]]:
        return {}

    @refusing()
    def _lazy(self, form: Form) -> sp.Expr:
        """The expression over lazy atoms."""
        if form not in self._work:
            process = Process(self.model, form, self._method)
            expr = Meaning(process)(self._node)
            if expr not in (sp.oo, -sp.oo) and is_infinite(expr):
                expr = _infinite(expr, process)
            self._work[form] = expr, process
        return self._work[form][0]

    @cached_property
    def _at_values(self) -> tuple[sp.Expr, set[sp.Basic]]:
        """The expression at the model's values, and what still lacks one."""
        expr = self._lazy("numeric")
        missing = unknowns_of(expr) - {s, t}
        if missing and not has_time_functions(expr):
            try:  # they may cancel
                ratio = reduced(expr, BRIEF)
                if len(ratio) < 300:
                    expr = ratio.factored()
                    missing = unknowns_of(expr) - {s, t}
            except (LimitError, ZeroDivisionError):
                pass
        return expr, missing

    def _require_values(self) -> sp.Expr:
        expr, missing = self._at_values
        names = sorted(x.name if x.is_Symbol else x.func.__name__ for x in missing)
        if parameters := [name for name in names if name in self.model.parameters]:
            raise NoResultError(
                f"no value for the parameter {listing(parameters)}; "
                f"give it one under [parameters] or with --set {parameters[0]}=..."
            )
        if names:
            shown = listing(dict.fromkeys(_unnamed(name) for name in names))
            raise NoResultError(f"the model does not settle {shown}; give the law, or the arrow, that it belongs to")
        return expr

    @cached_property
    def _number(self) -> Number | NoResultError | None:
        """None for a function of s or t."""
        try:
            with refusing():
                if unknowns_of(self._at_values[0]) & {s, t}:
                    return None
                return approximate(self._require_values(), self._digits)
        except NoResultError as error:
            return error

    @cached_property
    def _derived(self) -> Derived | NoResultError:
        try:
            return self._derive(self._asked or "symbolic")
        except NoResultError as error:
            if self._asked is None and isinstance(error, LimitError) and self._number is None and not self._expand:
                try:
                    return self._derive("numeric")
                except NoResultError:
                    pass
            return error

    @refusing()
    def _derive(self, form: Form) -> Derived:
        expr = self._require_values() if form == "numeric" else self._lazy(form)
        if not unknowns_of(expr) and (constant := self._constant(expr, form)):
            return constant
        return derive(expr, self.model, form, self._digits, self._expand, self._horizon)

    def _constant(self, expr: sp.Expr, form: Form) -> Derived | None:
        """A number is shown as a decimal if that is the form asked for, or if it is long."""
        value = expr if expr.is_infinite else exact_value(expr)
        if value is not None and (value.is_infinite or self._is_fit_to_show(value, form)):
            return Derived(Formula(value), form)
        large = any(isinstance(x, Unknown) and len(x.system.b) > _LARGEST_CONSTANT_SYSTEM for x in walk(expr))
        if value is None and (self._expand or (form != "numeric" and not large)):
            return None
        number = self._number
        if not isinstance(number, Number):
            raise number or NoResultError("it has no value")
        shown = sp.Float(number.decimal, max(15, self._digits)) if value is None else value
        return Derived(Formula(shown), form, decimal=number.decimal)

    def _is_fit_to_show(self, value: sp.Rational, form: Form) -> bool:
        """A short fraction reads as an identity, so it must not stand for what holds only at the values."""
        if form != "numeric":
            return self._expand or size(value) <= _LONGEST_FRACTION
        return self._expand and (not self.model._names.values or max(abs(value.p), value.q) >= 1000)

    def _arrow_that_is_off(self) -> str | None:
        """An arrow that the values switch off, if the general formula then gives another number."""
        general, special = self.model._symbolic.graph, self.model._numeric.graph
        if general == special or not isinstance(self._number, Number) or "symbolic" not in self._work:
            return None
        expr, value = self._lazy("symbolic"), float(self._number)
        if has_time_functions(expr) or any(isinstance(node, sp.Integral) for node in walk(expr)):
            return None
        with suppress(SymsmpError):
            if isclose(
                float(approximate(substitute(expr, self.model._names.values), 12)),
                value,
                rel_tol=10.0 ** (1 - min(self._number.digits, 9)),
            ):
                return None
        return next((f"{i} -> {j}" for i in general for j in general[i] if j not in special[i]), None)

    def _need_formula(self) -> Derived:
        if isinstance(self._derived, NoResultError):
            raise type(self._derived)(f"{self.quantity}: {self._derived}")
        return self._derived

    def _tree_of(self, derived: Derived) -> Node:
        if "_tree" not in self.__dict__:
            taken = {*self.model.parameters, *self.model.times}
            self.__dict__["_tree"] = (
                parse(derived.decimal) if derived.decimal else Trees(taken).formula(derived.formula)
            )
        return self.__dict__["_tree"]

    @property
    def form(self) -> Form:
        """The form of the formula."""
        return self._derived.form if isinstance(self._derived, Derived) else self._asked or "symbolic"

    @cached_property
    def nested(self) -> tuple[sp.Expr, list[tuple[sp.Symbol, sp.Expr]]]:
        """An expression, and the definitions of its named parts, each using only those before it."""
        formula = self._need_formula().formula.renamed(self.model._names.outer)
        return formula.expr, list(formula.definitions)

    @cached_property
    def expr(self) -> sp.Expr:
        """One sympy expression. LimitError if that would be too large to use; `nested` never is."""
        derived = self._need_formula()
        outer = self.model._names.outer
        with place(self.quantity):
            try:
                return derived.formula.renamed(outer).written_out()
            except LimitError as refusal:
                lazy = self._lazy(derived.form)
                try:
                    ratio = None if has_time_functions(lazy) else reduced(lazy, MODERATE)
                except LimitError:
                    ratio = None
                if ratio is None or len(ratio) > 20_000 or any(g.has(Lazy) for g in ratio.field.generators):
                    raise refusal from None
                return ratio.expanded().xreplace(outer)

    @property
    def formula(self) -> str | None:
        """Self-contained text in the quantity language, or None; `notes` then says why."""
        return text(self._tree_of(self._derived)) if isinstance(self._derived, Derived) else None

    @cached_property
    def _printer(self) -> Latex:
        meanings = self._derived.formula.meanings if isinstance(self._derived, Derived) else {}
        return Latex(self.model, {name.name: meaning for name, meaning in meanings.items()})

    @property
    def latex(self) -> str | None:
        """The formula in LaTeX, or None."""
        return self._printer(self._tree_of(self._derived)) if isinstance(self._derived, Derived) else None

    @property
    def conditions(self) -> list[sp.Expr]:
        """What must not be zero for a closed form in time to hold, such as the difference of two rates."""
        found = self._derived.conditions if isinstance(self._derived, Derived) else ()
        return [condition.xreplace(self.model._names.outer) for condition in found]

    @property
    def decimal(self) -> str | None:
        """The digits believed right, or "inf"; None if there is no value."""
        return self._number.decimal if isinstance(self._number, Number) and self._has_digits else None

    @property
    def _has_digits(self) -> bool:
        """Without a digit, a tiny bound still says that the value is as good as zero."""
        assert isinstance(self._number, Number)
        return self._number.digits > 0 or float(self._number.error) < 10.0**-self._digits

    @property
    def value(self) -> Any:
        """A float; a sympy Float where a float cannot hold the digits or the exponent; or None."""
        number = self._number
        if not isinstance(number, Number) or self.decimal is None:
            return None
        value = float(number.decimal if number.exact is None else number.exact)
        if "inf" in number.decimal or (self._digits <= 15 and (1e-300 < abs(value) < 1e300 or number.decimal == "0.0")):
            return value
        return sp.Float(number.decimal, max(15, self._digits))

    @property
    def error(self) -> str | None:
        """How far `decimal` may be from the truth, its rounding included."""
        return self._number.error if isinstance(self._number, Number) and self._has_digits else None

    @property
    def method(self) -> Method:
        """`exact`: a rational number or a formula. `certified`: the error is a bound. `estimated`: it is not."""
        if isinstance(self._number, Number):
            return self._number.method
        rounded = isinstance(self._derived, Derived) and self._derived.is_rounded
        return (
            "exact"
            if not rounded
            else "estimated"
            if any(isinstance(x, sp.Integral) for x in walk(self._lazy("numeric")))
            else "certified"
        )

    @property
    def notes(self) -> list[str]:
        """Reasons, conditions and shortfalls that belong with the result."""
        return list(self._notes)

    @cached_property
    def _notes(self) -> tuple[str, ...]:
        derived, number = self._derived, self._number
        found = [note for _, process in self._work.values() for note in process.notes]
        if self.form == "symbolic" and (arrow := self._arrow_that_is_off()):
            found = [
                *self._work["numeric"][1].notes,
                f"the values switch off the arrow {arrow}, and the formula holds only while it is on",
            ]
        if isinstance(derived, NoResultError):
            found += [f"no formula: {derived}"] * (str(derived) != str(number))
        else:
            if derived.form != (self._asked or "symbolic"):
                found.append("the formula in the parameters is too long, so this one is for their values")
            found += derived.provisos
        if isinstance(number, NoResultError) and (
            self.model._names.values or isinstance(derived, NoResultError) or "parameter" not in str(number)
        ):
            found.append(f"no value: {number}")
        elif isinstance(number, Number) and not self._has_digits:
            found.append(f"no value: no digit is within reach; its size is below {number.error}")
        elif isinstance(number, Number) and number.digits < self._digits:
            found.append(
                f"only {number.digits} of the {self._digits} digits asked for are within reach"
                if number.digits
                else f"zero to within {number.error}"
            )
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        """What `symsmp solve --json` prints."""
        keys = ("quantity", "formula", "latex", "value", "error", "method", "form", "notes")
        found = {key: getattr(self, "decimal" if key == "value" else key) for key in keys}
        return found | {"how": list(self._number.how) if isinstance(self._number, Number) else []}

    def curve(self, times: Iterable[Value], digits: int = 6) -> TimeCurve:
        """The values of a function of t at many times, solved once."""
        check_digits(digits)
        with place(self.quantity):
            return time_curve(self._require_values(), times, digits)

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **more: Any) -> "Result":
        """The same quantity with values of parameters, or real laws for named times, put in."""
        return _checked(replace(self, model=self.model.with_values(values, **more)))

    def __float__(self) -> float:
        if self.value is None:
            raise NoResultError(f"{self.quantity}: {self._number or 'it is a function, so it has no one value'}")
        return float(self.value)

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __str__(self) -> str:
        return "\n".join(self._lines())

    __repr__ = __str__

    def _lines(self, most: int | None = None) -> list[str]:
        """A formula of more than `most` characters is left out."""
        lines, notes = [], self.notes
        if isinstance(self._derived, Derived):
            written = text(self._tree_of(self._derived), lines=True)
            if most and len(written) > most and self.decimal:
                notes.insert(0, "its formula is long; --form symbolic prints it")
            elif self.decimal is None or written not in (self.decimal, self.decimal.removesuffix(".0")):
                rounded = self._derived.is_rounded
                lines.append(f"{self.quantity} {'≈' if rounded else '='} {written}")
        if isinstance(self._number, Number) and self.decimal:
            how = "".join(f"; {how}" for how in self._number.how)
            accuracy = f"  (estimated error {self.error}{how})" if self.method == "estimated" else ""
            lines.append(f"{self.quantity} = {self.decimal}{accuracy}")
        return [*(lines or [self.quantity]), *(f"  note: {note}" for note in notes)]

    def _equations(self) -> list[str]:
        """In LaTeX: the formula, then the value."""
        sides = [self.latex, self.decimal and self._printer(parse(self.decimal))]
        rounded = isinstance(self._derived, Derived) and self._derived.is_rounded and not self.decimal
        return [
            f"{self._printer(self._node)} {_APPROXIMATELY if rounded else '='} {side}"
            for side in dict.fromkeys(sides)
            if side
        ]

    def _repr_latex_(self) -> str | None:
        lines = [
            line.replace(r" \quad\text{where}\quad ", r" \\ &\text{where } ").replace(r",\quad ", r", \\ &\quad ")
            for line in self._equations()
        ]
        return r"$$\begin{aligned} &" + r" \\ &".join(lines) + r" \end{aligned}$$" if lines else None


def _unnamed(name: str) -> str:
    return "an unspecified law" if UNNAMED in name else name


def _infinite(expr: sp.Expr, process: Process) -> sp.Expr:
    """A sum or product with an infinite quantity in it."""
    terms = [term for term in sp.Add.make_args(expr) if is_infinite(term)]
    if len(terms) == 1 and terms[0] in (sp.oo, -sp.oo):
        return terms[0]
    raise NoResultError("; ".join(["it is undefined, or has an infinite part", *process.notes]))


def _checked(result: Result) -> Result:
    """Refuse now what is wrong with the question, or can never be answered in this form."""
    with place(result.quantity):
        form = result._asked or "symbolic"
        try:
            expr = result._lazy(form)
        except NoResultError:
            if result._asked is not None or not isinstance(result._number, Number):
                raise
            return result
        if form == "structural" and has_time_functions(expr):
            raise NoResultError(
                "a function of time has no structural form, as kernel symbols cannot be inverted; "
                "ask for its transform, such as R~(s)"
            )
        if form == "numeric":
            result._require_values()
    return result


def solve(
    model: Model,
    quantity: str | sp.Expr | Node,
    form: Form | None = None,
    *,
    values: Mapping[Any, Any] | None = None,
    down: Iterable[State] | None = None,
    policy: Mapping[Any, State] | None = None,
    digits: int = 10,
    expand: bool = False,
    horizon: Value | None = None,
    method: str = "auto",
) -> Result:
    """A quantity, or any formula in quantities, such as "mttf[5]" or "1 - R(8760)".

    The formula is `structural`, `symbolic` (the default) or `numeric`; the value is the same in all.
    `values`, `down` and `policy` change the model first. `expand` asks for one reduced fraction. With fixed
    times, a function of time has a formula up to a `horizon`. `method` forces a way of inverting transforms.
    """
    if not isinstance(model, Model):
        raise InputError(f"solve needs a Model, such as symsmp.load(path) returns, not {type(model).__name__}")
    if form is not None and form not in FORMS:
        raise InputError(f"unknown form '{form}'{suggestion(form, FORMS)}")
    check_digits(digits)
    check_method(method)
    horizon = None if horizon is None else horizon_of(horizon)
    model = model.with_values(values) if values else model
    model = model if down is None else model.replace(down=down)
    model = model.with_policy(policy) if policy else model
    node = (
        parse(quantity)
        if isinstance(quantity, str)
        else quantity
        if isinstance(quantity, Node)
        else Node("value", value=exact(quantity))
    )
    name = quantity.strip() if isinstance(quantity, str) else text(node)
    return _checked(Result(model, node, form, digits, expand, horizon, method, name))
