"""The meaning of the quantity language for one model in one form."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symsmp.algebra.lazy import Rewriting, depends_on, differentiate, substitute, unwrapped
from symsmp.algebra.symbols import ZERO, Integral, S, s, t
from symsmp.analysis import stays
from symsmp.analysis.passage import order_of
from symsmp.analysis.process import Process
from symsmp.errors import InputError, NoResultError, suggestion
from symsmp.language.integration import definite_integral
from symsmp.language.scope import CONSTANTS, FUNCTIONS, Scope
from symsmp.language.syntax import Node, parse
from symsmp.language.table import Quantity, quantities
from symsmp.laplace.inverse import original
from symsmp.laws.law import Law
from symsmp.model.names import RESERVED
from symsmp.model.parts import State, spelling

OF_TIMES = ("E", "Var", "F", "f")


def check_time_names(names: Iterable[str]) -> None:
    for name in names:
        if name in quantities() and 0 in quantities()[name].indices:
            raise InputError(f"time {name}: that is the name of a quantity; choose another, such as {name}_time")


class Meaning(Scope):
    wraps_parts = True

    def __init__(self, process: Process) -> None:
        super().__init__()
        self.process, self.model = process, process.model
        self._values = self.model._names.values if process.form == "numeric" else {}
        check_time_names(self.model.times)

    def name(self, name: str) -> sp.Expr:
        if (parameter := self.model._names.lookup(name)) is not None:
            return substitute(parameter, self._values)
        if name in RESERVED or name in CONSTANTS:
            return RESERVED[name] if name in RESERVED else CONSTANTS[name]
        if name in self.model.times:
            raise InputError(f"{name} is a random time; ask for E({name}), {name}~(s) or F[{name}](t)")
        return self.reference(Node("name", name))

    def embedded(self, value: sp.Expr) -> sp.Expr:
        """A sympy expression whose symbols and undefined functions are named as in the language."""

        def rule(node: sp.Basic) -> sp.Expr | None:
            if isinstance(node, AppliedUndef):
                args = tuple(Node("value", value=arg) for arg in node.args)
                return self(replace(parse(node.func.__name__), args=args, called=True))
            if isinstance(node, sp.Integral):
                *inner, (x, low, high) = node.limits
                h = Integral(node.function, *inner) if inner else node.function
                own = sp.Dummy(x.name, positive=True)
                return self.integral(self.embedded(h.xreplace({x: own})), own, self.embedded(low), self.embedded(high))
            if node.is_Symbol and not isinstance(node, sp.Dummy):
                return node if node not in value.free_symbols else self(parse(node.name))
            return None

        return Rewriting(rule)(value)

    def integral(self, h: sp.Expr, x: sp.Dummy, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        return definite_integral(h, x, low, high)

    def reference(self, node: Node) -> sp.Expr:
        head = node.text
        if head == "diff" and node.called:
            return self._sensitivity(node)
        if head == "invert" and node.called:
            return self._inverse(node)
        if head in ("E", "Var") and node.called and not (node.indices or node.tilde):
            return self._moment(node)
        of_a_time = (head in ("F", "f") and node.indices) or (head in self.model.times and not node.indices)
        if not of_a_time and head not in quantities():
            if head in self.model.parameters and node.called:
                raise InputError(f"{head} is a parameter; a product needs *, as in {head}*(...)")
            known = [
                *quantities(),
                *self.model.parameters,
                *self.model.times,
                *FUNCTIONS,
                *OF_TIMES,
                "diff",
                "invert",
            ]
            hint = suggestion(head, known)
            raise InputError(f"unknown name '{head}'{hint if 'mean' in hint[:16] else '; see symsmp solve --help'}")
        if node.called and len(node.args) != 1:
            raise InputError(f"{head} takes one argument; a state goes in square brackets, and decimals take a point")
        evaluate = self._of_a_time if of_a_time else self._quantity
        argument = unwrapped(self(node.args[0])) if node.called else None
        if not node.primes or argument is None:
            return evaluate(node, argument)
        x = sp.Dummy(positive=True)
        return substitute(differentiate(evaluate(node, x), x, order_of(node.primes)), {x: argument})

    def _states(self, node: Node) -> list[State]:
        return [self.model._state(index) for index in node.indices]

    def _quantity(self, node: Node, argument: sp.Expr | None) -> sp.Expr:
        quantity, process = quantities()[node.text], self.process
        if len(node.indices) in quantity.indices:
            states = self._states(node)
            if argument is None:
                if quantity.value and not (node.tilde or node.primes):
                    return quantity.value(process, *states)
            elif node.tilde:
                if quantity.transform:
                    return self._transform(quantity, argument, states)
            elif quantity.of:
                return quantity.of(process, argument, *states)
            elif quantity.function:
                return quantity.function(process, *states).at(argument)
            elif quantity.transform:
                return process.function(quantity.transform(process, S, *states)).at(argument)
        raise InputError(f"{node.text} is written {' or '.join(quantity.usage.split('  '))}")

    def _transform(self, quantity: Quantity, z: sp.Expr, states: list[State]) -> sp.Expr:
        assert quantity.transform
        if z.is_negative or z.is_infinite:
            raise NoResultError(f"a transform need not exist at s = {z}; ask for its formula in s")
        return quantity.transform(self.process, z, *states)

    def _law(self, name: object) -> Law:
        times = self.process.kernel.times
        if spelling(name) not in times:
            raise InputError(f"unknown time '{name}'{suggestion(name, times) or '; name it under [times]'}")
        return times[spelling(name)]

    def _of_a_time(self, node: Node, x: sp.Expr | None) -> sp.Expr:
        if x is None or len(node.indices) > 1 or not (node.indices or node.tilde):
            raise InputError("a time X has E(X), E(X^k), Var(X), X~(s), F[X](t) and f[X](t)")
        law = self._law(node.indices[0] if node.indices else node.text)
        if node.tilde:
            return law.transform(x) / (x if node.indices and node.text == "F" else 1)
        if x is sp.oo:
            return sp.Integer(node.text == "F")
        return law.cdf(x) if node.text == "F" else law.density(x)

    def _moment(self, node: Node) -> sp.Expr:
        time, order = (node.args[0] if len(node.args) == 1 else node), 1
        if time.kind == "power" and node.text == "E":
            time, order = time.args[0], order_of(self(time.args[1]))

        @cache
        def moment(n: int) -> sp.Expr:
            if time.is_bare:
                value = self._law(time.text).moment(n)
                if value is sp.oo:
                    self.process.note(f"infinite, because the tail of {time.text} is too heavy")
                return value
            if time.text == "T" and len(time.indices) in (1, 2) and not (time.called or time.tilde):
                return stays.moment(self.process, n, *self._states(time))
            raise InputError(f"{node.text} takes a named time, T[i] or T[i,j]; E also takes a whole power of one")

        if node.text == "E":
            return moment(order)
        return sp.oo if moment(2) is sp.oo else moment(2) - moment(1) ** 2

    def _inverse(self, node: Node) -> sp.Expr:
        if len(node.args) != 2:
            raise InputError("invert is written invert(TRANSFORM, TIME), with the transform in s")
        transform = substitute(self(node.args[0]), {s: S})
        if depends_on(transform, t):
            raise InputError("a transform is a function of s, so it cannot contain t")
        return original(transform, method=self.process.method).at(unwrapped(self(node.args[1])))

    def _sensitivity(self, node: Node) -> sp.Expr:
        if len(node.args) != 2 or not node.args[1].is_bare:
            raise InputError("diff is written diff(QUANTITY, PARAMETER)")
        name, symbols = node.args[1].text, self.model._names.symbols
        if name in RESERVED or (name in self._bound and name not in self.definitions):
            return differentiate(self(node.args[0]), self(node.args[1]))
        if name not in symbols:
            defined = (
                "; it is defined by other parameters" if name in self.model.parameters else suggestion(name, symbols)
            )
            raise InputError(f"diff needs a parameter, and '{name}' is none{defined}")
        if self.process.form == "structural":
            raise NoResultError("kernel symbols hide the parameters, so diff has no structural form")
        x, meaning = symbols[name], self
        if x in self._values:  # keep this one symbolic until it has been differentiated
            meaning = Meaning(Process(self.model.with_values({name: None}), "numeric", self.process.method))
            meaning.definitions = self.definitions
            meaning._bound = {key: value for key, value in self._bound.items() if key not in self.definitions}
        value = meaning(node.args[0])
        if value.is_infinite:
            raise NoResultError("an infinite quantity has no derivative")
        return substitute(differentiate(value, x), {x: self._values.get(x, x)}) if value != 0 else ZERO
