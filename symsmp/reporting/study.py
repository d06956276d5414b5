"""The results that the sections of one report share, each computed once, and as blocks of a document."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symsmp.algebra.lazy import Part, Rewriting, System, Unknown
from symsmp.algebra.nested import readable
from symsmp.algebra.numbers import Number, approximate
from symsmp.algebra.symbols import ZERO
from symsmp.analysis.process import Form, Process
from symsmp.errors import NoResultError
from symsmp.language.result import Result, solve
from symsmp.language.syntax import Node, parse
from symsmp.language.table import quantities
from symsmp.language.trees import Trees
from symsmp.model.model import Model
from symsmp.reporting.document import Equation, Equations, Line, Table, Text

SMALL = 12  # states, up to which formulas are sought
LISTED = 40  # states, up to which each gets a line
READABLE = 160  # symbols in a formula with its named parts


def length(node: Node) -> int:
    """The number of symbols that a reader meets."""
    return sum(part.kind in ("name", "number", "keyword") for part in node.walk())


@dataclass
class Study:
    subject: Any
    digits: int = 6
    claims: Any = ()
    runs: int = 10_000
    seed: int = 1
    _found: dict[Any, Any] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.subject

    @property
    def is_small(self) -> bool:
        return len(self.model.states) <= SMALL

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        """None if there is no such result."""
        if key not in self._found:
            try:
                self._found[key] = make()
            except NoResultError:
                self._found[key] = None
        return self._found[key]

    def process(self, form: Form) -> Process:
        if form not in self._found:
            self._found[form] = Process(self.model, form)
        return self._found[form]

    def solve(self, quantity: str, form: Form | None = None) -> Result | None:
        return self._once((quantity, form), lambda: solve(self.model, quantity, form, digits=self.digits))

    def tree(self, expr: sp.Expr) -> Node:
        """Of a sympy expression. Lazy atoms that stand for quantities are shown by name."""

        def named(node: sp.Basic) -> sp.Expr | None:
            if isinstance(node, Unknown):
                return sp.Symbol(node.meaning)
            if isinstance(node, Part):
                return sp.Symbol(node.meaning) if node.meaning else rewrite(node.definition)
            return None

        rewrite = Rewriting(named)
        return Trees(self._taken)(rewrite(sp.S(expr)))

    @property
    def _taken(self) -> set[str]:
        return {*self.model.parameters, *self.model.times} if isinstance(self.subject, Model) else set()

    def solved(self, left: Any, expr: sp.Expr, most: int = READABLE) -> Equation | None:
        """left = expr with its lazy atoms worked out, if that is short enough to read."""
        formula = self._once(("readable", expr), lambda: readable(expr, self._taken))
        if formula is None or formula.size > 2 * most:
            return None
        tree = Trees(self._taken).formula(formula)
        meanings = {name.name: meaning for name, meaning in formula.meanings.items()}
        return Equation(left, tree, meanings=meanings) if length(tree) <= most else None

    def equation(self, quantity: str, form: Form = "symbolic", most: int = READABLE) -> Equation | None:
        """quantity = its formula, if it has one that is short enough to read."""
        result = self.solve(quantity, form)
        derived = result and self._once(("formula", quantity, form), result._need_formula)
        if not result or not derived or length(tree := result._tree_of(derived)) > most:
            return None
        meanings = {name.name: meaning for name, meaning in derived.formula.meanings.items()}
        rounded = derived.formula.expr.has(sp.Float)
        return Equation(parse(quantity), tree, r"\approx" if rounded else "=", meanings)

    def formula(self, quantity: str, form: Form = "symbolic", label: str = "") -> Equations | None:
        found = self.equation(quantity, form) if self.is_small else None
        return found and Equations([found], label)

    def system(self, system: System, unknown: Callable[[Any], Node] | None = None, label: str = "") -> Equations:
        """The equations x = b + K x as they are solved. Without `unknown`, the system must name its unknowns."""

        def name(i: Any) -> Node:
            return unknown(i) if unknown else parse(system[i].meaning)

        def equation(i: Any) -> Equation:
            rows = system.operator.rows
            pairs = [(j, row[i]) for j, row in rows.items() if i in row] if system.left else rows[i].items()
            terms = [self.tree(term) for term in sp.Add.make_args(system.b.get(i, ZERO)) if term != 0]
            terms += (name(j) if k == 1 else Node("product", args=(self.tree(k), name(j))) for j, k in pairs)
            return Equation(name(i), Node("sum", args=tuple(terms)) if terms[1:] else terms[0] if terms else parse("0"))

        return Equations([equation(i) for i in system.operator.rows], label)

    def number(self, expr: sp.Expr) -> Node | None:
        """The value of an expression of the numeric process."""
        number: Number | None = self._once(("number", expr), lambda: approximate(expr, self.digits))
        return parse(number.decimal) if number and number.digits else None

    def value(self, quantity: str) -> Node | None:
        result = self.solve(quantity, "numeric")
        return parse(result.decimal) if result and result.decimal else None

    def values(self, asked: Iterable[str] | Mapping[str, Text], caption: Text = "", label: str = "") -> Table:
        """The quantities that have values, described by the mapping or else by the table of quantities."""
        words = asked if isinstance(asked, Mapping) else {q: quantities()[parse(q).text].doc for q in asked}
        rows = [(words[q], parse(q), value) for q in words if (value := self.value(q))]
        return Table(("Quantity", "Symbol", "Value"), rows, caption, label, "llr")

    def line(self, quantity: str, times: Sequence[float]) -> Line | None:
        """A function of t, for a Plot."""
        result = self.solve(quantity, "numeric")
        curve = result and self._once(("curve", quantity, tuple(times)), lambda: result.curve(times, 4))
        return Line(parse(quantity), curve.times, curve.values) if curve else None
