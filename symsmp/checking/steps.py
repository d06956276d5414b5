"""One step of a chain: what kind of formula it claims, and the right formula in its place."""

from contextlib import suppress
from dataclasses import dataclass, replace

from symsmp.checking import rounding
from symsmp.checking.claims import Claim
from symsmp.checking.definitions import Definitions, key_of
from symsmp.checking.judge import Judge
from symsmp.errors import SymsmpError
from symsmp.language.latex import Latex
from symsmp.language.result import solve
from symsmp.language.scope import CONSTANTS, FUNCTIONS
from symsmp.language.syntax import Node
from symsmp.language.table import quantities
from symsmp.language.text import text
from symsmp.model.model import Model
from symsmp.model.names import RESERVED

_LONGEST_ANSWER = 1500  # characters


@dataclass(frozen=True)
class Step:
    claim: Claim  # the equation that it is in
    number: int  # in that equation
    sides: tuple[Node, Node]
    definitions: Definitions
    is_numeric: bool  # whether the formula is one for the file's values
    approximately: bool
    context: str = ""

    def after(self, earlier: "Step") -> "Step":
        """From where an earlier step starts to where this one ends."""
        return replace(
            self,
            sides=(earlier.sides[0], self.sides[1]),
            is_numeric=self.is_numeric or earlier.is_numeric,
            approximately=self.approximately or earlier.approximately,
        )


def has_values_put_in(model: Model, formulas: list[Node], definitions: Definitions, heads: set[Node]) -> bool:
    """No parameter or quantity is left, and it is no small fraction."""
    bodies = [definitions[key].body for key in definitions.used_by(formulas[0])]
    stack, bound, names, long = [*formulas, *bodies], set(), set(), False
    if formulas[0] in heads:
        return False
    while stack:
        node = stack.pop()
        if node.kind == "keyword" or node.text in ("integral", "rootsum") and node.args[1:]:
            bound.add(node.text if node.kind == "keyword" else node.args[1].text)
        is_function = node.called and node.text in FUNCTIONS
        long |= is_function or rounding.is_bare_number(node)
        if node.kind == "name" and not is_function and node not in heads and key_of(node) not in definitions:
            names.add(node.text if node.is_bare else "?")
        stack += node.args if node not in heads else ()
    names -= bound
    if names & model.parameters.keys() or not model._names.values:
        return False
    return names <= {*RESERVED, *CONSTANTS} and (long or bool(names))


def right_formula(step: Step, judge: Judge) -> str | None:
    """The right formula for the quantity that the equation is about."""
    ends = (step.claim.sides[0], step.claim.sides[-1])
    first = next((side for side in ends if side.kind == "name" and not side.is_bare), ends[0])
    rest = [x for side in step.claim.sides if side is not first for x in step.definitions.resolved(side).walk()]
    numeric = step.approximately or step.is_numeric or any(map(rounding.is_bare_number, step.sides))
    structural = any(x.indices and x.text in quantities() for x in rest) and first.text not in ("p", "q", "m", "g")
    if judge.points.is_large and not first.tilde and Node("name", "t") in first.walk():
        return None  # a term for each pole
    for form in ("numeric",) if numeric else ("structural", "symbolic") if structural else ("symbolic",):
        with suppress(SymsmpError):
            result = solve(judge.model, step.definitions.resolved(first), form)  # type: ignore[arg-type]
            formula = result.latex if step.claim.is_latex else result.formula
            head = Latex(judge.model)(first) if step.claim.is_latex else text(first)
            if formula and len(formula) > _LONGEST_ANSWER:
                return f"too long to show here; symsmp solve prints {text(first)}"
            if formula and formula != head:
                is_rounded = numeric and result.decimal is None and result.method != "exact"
                return f"{head} {'≈' if is_rounded else '='} {formula}"
    return None
