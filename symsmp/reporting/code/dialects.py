"""How each language writes a function. The trees are the same; the tables differ."""

import json
import keyword
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from symsmp.errors import NoResultError
from symsmp.language.syntax import Node
from symsmp.language.text import ATOM, binding

_ELEMENTARY = ("exp", "expm1", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor")


@dataclass(frozen=True)
class Function:
    name: str
    arguments: dict[str, float | None]  # with their values in the model
    steps: list[tuple[str, Node]]
    value: Node
    remarks: list[str]


class Dialect:
    """Templates take the arguments as {0}, {1}, ...; `integral` takes integrand, variable and ends."""

    language: ClassVar[str]
    reserved: ClassVar[str]
    templates: ClassVar[dict[str, str]]
    times, over = "*", "/"

    def __init__(self, function: Function) -> None:
        self.function, self.used = function, set[str]()
        self._names: dict[str, str] = {}
        self._taken = {*self.reserved.split(), *re.findall(r"[A-Za-z_]\w*", " ".join(self.templates.values()))}
        self.title = self._fresh(function.name)
        self.arguments = [self.name(name) for name in function.arguments]

    def source(self) -> str:
        raise NotImplementedError

    def _spelling(self, name: str) -> str:
        return name if name[:1].isalpha() else f"v{name}"

    def _fresh(self, name: str, suffix: str = "_") -> str:
        name = self._spelling(unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
        while name in self._taken or (self.language == "Python" and keyword.iskeyword(name)):
            name += suffix if self._spelling(f"a{suffix}") == f"a{suffix}" else "0"
        self._taken.add(name)
        return name

    def name(self, name: str) -> str:
        if name not in self._names:
            self._names[name] = self._fresh(name)
        return self._names[name]

    def comments(self) -> list[str]:
        """One line each, with nothing that could end or continue a comment in any of the languages."""
        plain = (json.dumps(remark)[1:-1].replace("\\", "/") for remark in self.function.remarks)
        return [re.sub(r'\*(?=[/)])|(?<=[/(])\*|\?(?=\?)|"', " ", line) for line in plain]

    def number(self, text: str) -> str:
        return repr(float(text)) if abs(Decimal(text).adjusted()) < 300 else text

    def _call(self, head: str, *args: str) -> str:
        if head not in self.templates:
            raise NoResultError(
                f"{self.language} has no {head}; export to python or mathematica, or use the numeric form"
            )
        self.used.add(head)
        return self.templates[head].format(*args)

    def _at_least(self, level: int, node: Node) -> str:
        return self(node) if binding(node) >= level else f"({self(node)})"

    def __call__(self, node: Node) -> str:
        args = node.args
        match node.kind:
            case "number":
                return self.number(node.text)
            case "sum":
                rest = (
                    f" - {self._at_least(4, x.args[0])}" if x.kind == "negative" else f" + {self(x)}" for x in args[1:]
                )
                return self(args[0]) + "".join(rest)
            case "negative":
                return "-" + self._at_least(4, args[0])
            case "product":
                return self._product(args)
            case "power":
                return self._call("power", self._at_least(ATOM, args[0]), self._at_least(ATOM, args[1]))
            case "comparison":
                return f"({self(args[0])} {node.text} {self(args[1])})"
            case "provided":
                tests = self.templates["and"].join(self(x) for x in args if x.kind == "comparison")
                return self._call(
                    "if", tests, self(args[0]), self._call("nan") if args[-1].kind == "comparison" else self(args[-1])
                )
        if node.is_bare:
            constant = node.text in ("pi", "inf") and node.text not in self.function.arguments
            return self._call(node.text) if constant else self.name(node.text)
        if node.text in ("step", "delta"):
            return self._product((node,))
        if node.indices or node.tilde:
            raise NoResultError(f"code needs numbers, and the model does not settle {node.text}; give it a law")
        if node.text in ("min", "max") and len(args) > 2:
            return self._call(node.text, self(args[0]), self(Node("name", node.text, args[1:], called=True)))
        return self.rootsum(node) if node.text == "rootsum" else self._call(node.text, *map(self, args))

    def _product(self, factors: tuple[Node, ...]) -> str:
        """A step selects, since what it switches off may have overflowed. A delta is 0 off its point."""
        gates = [x for x in factors if x.called and x.text in ("step", "delta")]
        rest = [x for x in factors if x not in gates]
        rest = rest if rest and rest[0].kind != "reciprocal" else [Node("number", "1"), *rest]
        written = self._at_least(4, rest[0]) + "".join(
            self.over + self._at_least(5, x.args[0]) if x.kind == "reciprocal" else self.times + self._at_least(5, x)
            for x in rest[1:]
        )
        for gate in gates:
            test, value = (">=", written) if gate.text == "step" else ("==", self._call("inf"))
            written = self._call("if", f"({self(gate.args[0])} {test} 0)", value, self.number("0"))
        return written

    def coefficients(self, polynomial: Node, z: Node) -> list[str]:
        """In falling powers."""
        found: dict[int, list[Node]] = {}
        for term in polynomial.args if polynomial.kind == "sum" else (polynomial,):
            inner = term.args[0] if term.kind == "negative" else term
            factors = inner.args if inner.kind == "product" else (inner,)
            powers = [x for x in factors if x == z or (x.kind == "power" and x.args[0] == z)]
            c = Node("product", args=tuple(x for x in factors if x not in powers))
            if z in c.walk():
                raise NoResultError("write the polynomial of rootsum in powers of its variable")
            degree = sum(1 if x == z else int(x.args[1].text) for x in powers)
            found.setdefault(degree, []).append(c if inner is term else Node("negative", args=(c,)))
        return [self(Node("sum", args=tuple(found.get(k, [Node("number", "0")])))) for k in range(max(found), -1, -1)]

    def rootsum(self, node: Node) -> str:
        polynomial, z, term = node.args
        return self._call("rootsum", ", ".join(self.coefficients(polynomial, z)), self(z), self(term))


class Python(Dialect):
    language, reserved = "Python", "np special integrate complex float"
    templates = {name: f"np.{name}({{0}})" for name in _ELEMENTARY} | {
        "sqrt": "np.emath.sqrt({0})", "power": "{0}**{1}", "abs": "np.abs({0})", "pi": "np.pi", "inf": "np.inf",
        "nan": "np.nan", "if": "np.where({0}, {1}, {2})", "and": " & ", "min": "np.minimum({0}, {1})",
        "max": "np.maximum({0}, {1})", "acos": "np.arccos({0})", "asin": "np.arcsin({0})", "atan": "np.arctan({0})",
        "erf": "special.erf({0})", "erfc": "special.erfc({0})", "gamma_function": "special.gamma({0})",
        "upper_gamma": "(special.gammaincc({0}, {1})*special.gamma({0}))", "expint": "special.expn({0}, {1})",
        "lower_gamma": "(special.gammainc({0}, {1})*special.gamma({0}))", "Ei": "special.expi({0})",
        "polygamma": "special.polygamma({0}, {1})", "lambert_w": "special.lambertw({0})",
        "factorial": "special.gamma({0} + 1)", "binomial": "special.binom({0}, {1})",
        "beta_function": "special.beta({0}, {1})", "integral": "_integral(lambda {1}: {0}, {2}, {3})",
        "rootsum": "sum({2} for {1} in _roots({0}))",
    }  # fmt: skip
    _ROOTS = '''def _roots(*coefficients):
    """Newton steps restore the relative accuracy of the small roots."""
    c = np.array(coefficients, dtype=float)
    z = np.roots(c).astype(complex)
    for _ in range(3):
        z -= np.polyval(c, z) / np.polyval(np.polyder(c), z)
    return z
'''
    _INTEGRAL = '''def _integral(f, low, high):
    """In pieces of one time scale each, so that no scale is missed."""
    edges = [low, *(low + x for x in np.logspace(-12, 15, 55) if low + x < high), high]
    options = {"epsabs": 1e-300, "epsrel": 1e-12, "full_output": 1}
    pieces = zip(edges, edges[1:])
    return sum(integrate.quad(lambda x: np.nan_to_num(f(np.float64(x))), a, b, **options)[0] for a, b in pieces)
'''

    def source(self) -> str:
        f = self.function
        lines = [f"{self.name(name)} = {self(value)}" for name, value in f.steps]
        lines.append(
            f"return np.real({self(f.value)})[()]" if f.arguments else f"return float(np.real({self(f.value)}))"
        )
        values = list(f.arguments.values())
        last_required = max((n for n, value in enumerate(values) if value is None), default=-1)
        signature = [name if n <= last_required else f"{name}={values[n]!r}" for n, name in enumerate(self.arguments)]
        pointwise = bool(self.used & {"integral", "rootsum"})
        scipy = ["integrate"] * ("integral" in self.used) + ["special"] * any("special." in line for line in lines)
        imports = "import numpy as np\n" + (f"from scipy import {', '.join(scipy)}\n" if scipy else "")
        helpers = [self._ROOTS] * ("rootsum" in self.used) + [self._INTEGRAL] * ("integral" in self.used)
        head = ["@np.vectorize"] * (pointwise and bool(values)) + [f"def {self.title}({', '.join(signature)}):"]
        body = [
            '"""' + "\n    ".join(self.comments()) + '\n    """',
            *(f"{name} = np.asarray({name}, dtype=float)" for name in self.arguments),
            'with np.errstate(over="ignore", invalid="ignore"):',
            *(f"    {line}" for line in lines),
        ]
        return "\n\n".join([imports, *helpers, "\n".join([*head, *(f"    {line}" for line in body)]) + "\n"])


class C(Dialect):
    language = "C"
    reserved = """auto break case char const continue default do double else enum extern float for goto if inline int
        long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile
        while bool true false asm main I complex gamma y0 y1 yn j0 j1 jn signgam roots total k conj creal cimag csqrt
        remainder round log2 log10 exp2 linux unix"""
    templates = {name: f"{name}({{0}})" for name in (*_ELEMENTARY, "acos", "asin", "atan", "erf", "erfc")} | {
        "power": "pow({0}, {1})", "abs": "fabs({0})", "pi": "3.141592653589793", "inf": "INFINITY", "nan": "NAN",
        "if": "({0} ? {1} : {2})", "and": " && ", "min": "fmin({0}, {1})", "max": "fmax({0}, {1})",
        "gamma_function": "tgamma({0})", "factorial": "tgamma({0} + 1)",
    }  # fmt: skip
    _ROOTS = """/* The roots of c[0] z^n + ... + c[n], by Aberth's iteration. */
static void NAME(int n, const double *c, double complex *z)
{
    for (int i = 0; i < n; i++)
        z[i] = pow(fabs(c[i + 1] / c[0]) + 1e-300, 1.0 / (i + 1)) * exp(I * (0.7 + 6.283185307179586 * i / n));
    for (int round = 0; round < 500; round++)
        for (int i = 0; i < n; i++) {
            double complex value = c[0], slope = 0, pull = 0;
            for (int j = 1; j <= n; j++) {
                slope = slope * z[i] + value;
                value = value * z[i] + c[j];
            }
            for (int j = 0; j < n; j++)
                if (j != i) pull += 1 / (z[i] - z[j]);
            if (value != 0) z[i] -= value / (slope - value * pull);
        }
}

"""

    def source(self) -> str:
        f = self.function
        self._lines: list[str] = []
        self._finder = self._fresh(f"{self.title}_roots")
        nodes = [x for _, tree in (*f.steps, ("", f.value)) for x in tree.walk()]
        heads = {x.text if x.called else x.kind for x in nodes if x.called or x.kind == "provided"}
        self._complex = "t" in f.arguments and "sqrt" in heads and heads <= {"sqrt", "exp", "sin", "cos"}
        for name, value in f.steps:
            self._lines.append(f"const double {'complex ' * self._complex}{self.name(name)} = {self(value)};")
        self._lines.append(f"return {'creal' * self._complex}({self(f.value)});")
        signature = ", ".join(f"double {name}" for name in self.arguments) or "void"
        return (
            "#include <tgmath.h>\n\n"
            + self._ROOTS.replace("NAME", self._finder) * ("rootsum" in self.used)
            + "/* " + "\n   ".join(self.comments()) + f" */\ndouble {self.title}({signature})\n{{\n"
            + "".join(f"    {line}\n" for line in self._lines) + "}\n"
        )  # fmt: skip

    def _call(self, head: str, *args: str) -> str:
        # Two poles may turn complex as the parameters change; the formula holds all the same.
        return f"csqrt({args[0]})" if head == "sqrt" and self._complex else super()._call(head, *args)

    def rootsum(self, node: Node) -> str:
        polynomial, z, term = node.args
        c, total = self.coefficients(polynomial, z), self._fresh("total")
        self.used.add("rootsum")
        n = len(c) - 1
        self._lines += [
            f"double {total} = 0;",
            "{",
            f"    double complex roots[{n}];",
            f"    {self._finder}({n}, (const double[]){{{', '.join(c)}}}, roots);",
            f"    for (int k = 0; k < {n}; k++) {{",
            f"        const double complex {self(z)} = roots[k];",
            f"        {total} += creal({self(term)});",
            "    }",
            "}",
        ]
        return total


class Matlab(Dialect):
    language, times, over = "MATLAB", ".*", "./"
    reserved = """break case catch classdef continue else elseif end for function global if otherwise parfor persistent
        return spmd switch try while do until real value zeros size"""
    templates = {name: f"{name}({{0}})" for name in (*_ELEMENTARY, "acos", "asin", "atan", "erf", "erfc", "abs")} | {
        "power": "{0}.^{1}", "pi": "pi", "inf": "Inf", "nan": "NaN", "if": "choose({0}, {1}, {2})", "and": " & ",
        "min": "min({0}, {1})", "max": "max({0}, {1})", "gamma_function": "gamma({0})", "factorial": "gamma({0} + 1)",
        "upper_gamma": "(gammainc({1}, {0}, 'upper').*gamma({0}))", "lower_gamma": "(gammainc({1}, {0}).*gamma({0}))",
        "polygamma": "psi({0}, {1})", "beta_function": "beta({0}, {1})",
        "integral": "integral(@({1}) {0}, {2}, {3}, 'RelTol', 1e-12, 'AbsTol', 0)",
        "rootsum": "rootsum([{0}], @({1}) {2})",
    }  # fmt: skip
    _CHOOSE = """function value = choose(test, yes, no)
    value = no + zeros(size(test));
    yes = yes + zeros(size(test));
    value(test) = yes(test);
end
"""
    _ROOTSUM = """function total = rootsum(c, term)
    z = roots(c);
    for k = 1:3  % Newton steps restore the relative accuracy of the small roots
        z = z - polyval(c, z) ./ polyval(polyder(c), z);
    end
    total = 0;
    for k = 1:numel(z)
        total = total + term(z(k));
    end
    total = real(total);
end
"""

    def source(self) -> str:
        lines = [f"% {line}" for line in self.comments()]
        lines += [f"{self.name(name)} = {self(value)};" for name, value in self.function.steps]
        lines.append(f"value = real({self(self.function.value)});")
        main = (
            f"function value = {self.title}({', '.join(self.arguments)})\n"
            + "".join(f"    {x}\n" for x in lines)
            + "end\n"
        )
        return "\n".join([main, *[self._CHOOSE] * ("if" in self.used), *[self._ROOTSUM] * ("rootsum" in self.used)])


class Mathematica(Dialect):
    language, reserved = "Mathematica", ""
    templates = {name: f"{name.capitalize()}[{{0}}]" for name in (*_ELEMENTARY, "erf", "erfc", "abs", "factorial")} | {
        "expm1": "(2*Exp[({0})/2]*Sinh[({0})/2])", "power": "{0}^{1}", "pi": "Pi", "inf": "Infinity",
        "nan": "Indeterminate", "if": "If[{0}, {1}, {2}]", "and": " && ",
        "min": "Min[{0}, {1}]", "max": "Max[{0}, {1}]",
        "acos": "ArcCos[{0}]", "asin": "ArcSin[{0}]", "atan": "ArcTan[{0}]", "gamma_function": "Gamma[{0}]",
        "upper_gamma": "Gamma[{0}, {1}]", "lower_gamma": "Gamma[{0}, 0, {1}]", "expint": "ExpIntegralE[{0}, {1}]",
        "Ei": "ExpIntegralEi[{0}]", "polygamma": "PolyGamma[{0}, {1}]", "lambert_w": "ProductLog[{0}]",
        "binomial": "Binomial[{0}, {1}]", "beta_function": "Beta[{0}, {1}]",
        "integral": "NIntegrate[{0}, {{{1}, {2}, {3}}}]", "rootsum": "RootSum[Function[{1}, {0}], Function[{1}, {2}]]",
    }  # fmt: skip

    def _spelling(self, name: str) -> str:
        """An underscore is a pattern there, and the built-in names start with a capital."""
        first, *rest = name.split("_")
        return (first if first[:1].islower() else f"v{first}") + "".join(word[:1].upper() + word[1:] for word in rest)

    def number(self, text: str) -> str:
        return text.replace("e", "*^")

    def rootsum(self, node: Node) -> str:
        return self._call("rootsum", *map(self, node.args))

    def source(self) -> str:
        f = self.function
        lines = [f"{self.name(name)} = {self(value)};" for name, value in f.steps] + [self(f.value)]
        head = f"{self.title}[{', '.join(f'{name}_' for name in self.arguments)}]"
        own = ", ".join(self.name(name) for name, _ in f.steps)
        return (
            "(* "
            + "\n   ".join(self.comments())
            + f" *)\n{head} := Module[{{{own}}},\n"
            + "".join(f"  {x}\n" for x in lines)
            + "]\n"
        )


DIALECTS: dict[str, type[Dialect]] = {"python": Python, "c": C, "matlab": Matlab, "mathematica": Mathematica}
