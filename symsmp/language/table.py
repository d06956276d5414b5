"""The table of quantities. The parser, the help, the printers and the reference page all read it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Literal

import sympy as sp

from symsmp.laplace.inverse import Original

# An argument is a formula, a SET of states, a TOTAL that accumulates, or the name of a PARAMETER.
Argument = Literal["value", "set", "total", "parameter"]


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One head of the language.

    Each callable takes a Process, then its last argument if any, then the `leading` ones, then the states.
    `latex` marks the subscript with # and the arguments with @; without @, they follow in brackets.
    An approximation names what is `exact` (or what else, after an `or`), and perhaps pairs of its `moments` and the
    true ones, as formulas in which # stands for the indices and {0}, {1}, ... for the arguments.
    `dimension` is its power of time; a function's transform has one more. None if it has no single one.
    """

    head: str
    usage: str
    doc: str
    latex: str = ""
    indices: tuple[int, ...] = (0, 1)  # how many it may have
    dimension: int | None = 0
    leading: tuple[Argument, ...] = ()  # the arguments that every form of it has
    exact: str = ""
    moments: tuple[tuple[str, str], ...] = ()
    value: Callable[..., sp.Expr] | None = None  # head
    of: Callable[..., sp.Expr] | None = None  # head(argument), where that is no inverse transform
    transform: Callable[..., sp.Expr] | None = None  # head~(s), and by inversion head(t)
    function: Callable[..., Original] | None = None  # head(t), if more is known of it than its transform

    def __post_init__(self) -> None:
        if not self.latex:
            object.__setattr__(self, "latex", r"\mathrm{" + self.head.replace("_", r"\_") + "}#")


# What the language has besides the quantities, as usage and doc.
OTHERS = (
    ("E(X)  E(X^k)  Var(X)", "moments of a named time X, of a stay T[i], or of a holding time T[i,j]"),
    ("X~(s)  F[X](t)  f[X](t)", "transform, distribution and density of a named time"),
    ("diff(QUANTITY, PARAMETER)", "sensitivity"),
    ("elasticity(QUANTITY, PARAMETER)", "percent change of the quantity for one percent of the parameter"),
    (
        "leading(QUANTITY, PARAMETER)  leading(QUANTITY, PARAMETER, n)",
        "its first term, or n terms, for a small parameter",
    ),
    ("markov(QUANTITY)", "its value with exponential times: rates p[i,j]/m[i]"),
    ("markov_means(QUANTITY)", "its value with exponential times: rates 1/m[i,j]"),
    ("invert(TRANSFORM, t)", "the function of time with this transform in s"),
)


@cache
def quantities() -> dict[str, Quantity]:
    """Each module of `entries` lists its own in QUANTITIES."""
    from symsmp.language import entries

    modules = [import_module(f"{entries.__name__}.{module.name}") for module in iter_modules(entries.__path__)]
    return {
        quantity.head: quantity
        for module in sorted(modules, key=lambda m: m.POSITION)
        for quantity in module.QUANTITIES
    }


def usages() -> list[tuple[str, str]]:
    """All that can be asked for: its spellings, two spaces apart, and its meaning."""
    return [*((q.usage, q.doc) for q in quantities().values()), *OTHERS]


def reference_table() -> str:
    """The table in docs/quantities.md."""
    rows = (f"| {', '.join(f'`{use}`' for use in usage.split('  '))} | {doc} |" for usage, doc in usages())
    return "\n".join(["| quantity | meaning |", "|---|---|", *rows])
