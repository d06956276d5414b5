"""The table of quantities. The parser, the help, the printers and the reference page all read it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

import sympy as sp

from symsmp.laplace.inverse import Original


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One head of the language. Each callable takes a Process, then its argument if any, then the states.

    `latex` marks the subscript with # and the argument with @; without @, an argument follows in brackets.
    `dimension` is its power of time; a function's transform has one more. None if it has no single one.
    """

    head: str
    usage: str
    doc: str
    latex: str
    indices: tuple[int, ...] = (0, 1)  # how many it may have
    dimension: int | None = 0
    value: Callable[..., sp.Expr] | None = None  # head
    of: Callable[..., sp.Expr] | None = None  # head(argument), where that is no inverse transform
    transform: Callable[..., sp.Expr] | None = None  # head~(s), and by inversion head(t)
    function: Callable[..., Original] | None = None  # head(t), if more is known of it than its transform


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


def reference_table() -> str:
    """The table in docs/quantities.md."""
    rows = (f"| {', '.join(f'`{use}`' for use in q.usage.split('  '))} | {q.doc} |" for q in quantities().values())
    return "\n".join(["| quantity | meaning |", "|---|---|", *rows])
