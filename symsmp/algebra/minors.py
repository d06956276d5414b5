"""Cramer's rule by expansion in minors, for polynomials in many variables.

Elimination multiplies long polynomials by each other, only to cancel most of the product. Here a minor is only ever
multiplied by a short entry, nothing is divided, and one row's minors are all that is kept. The price is their number,
which is exponential in the width of the matrix, so it is counted first.

A minor of the first rows is known by its set of columns, as a bit mask. Column 0 is the right side and column 1 the
wanted unknown, so the two determinants of Cramer's rule are the minors that lack just one of these.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpz_mpoly

from symsmp.algebra.lazy import System
from symsmp.algebra.polynomials import OVERHEAD, Polynomials
from symsmp.algebra.symbols import ONE, ZERO

if TYPE_CHECKING:
    from symsmp.algebra.rational import Ratio, RationalFunctions

_PRODUCTS_IN_A_ROW = 150  # what elimination costs, in two variables
_MOST_PRODUCTS = 200_000


class Product(NamedTuple):
    """The entry in `column` times the minor `source` is a term of the minor `target`."""

    source: int
    column: int
    target: int


def _plan(columns: Sequence[Collection[int]], most: int) -> list[list[Product]] | None:
    """Each row's products, given the columns that it has entries in; None if there are more than `most`."""
    last_row = {column: i for i, row in enumerate(columns) for column in row}
    found, minors = [], {0}
    for i, row in enumerate(columns):
        due = sum(1 << column for column in row if column > 1 and last_row[column] == i)
        products = [
            Product(source, column, target)
            for source in minors
            for column in row
            if (target := source | 1 << column) != source and target & due == due
        ]
        if (most := most - len(products)) < 0:
            return None
        found.append(products)
        minors = {product.target for product in products}
    everything = (2 << len(columns)) - 1
    minors = {everything - 1, everything - 2}
    for products in reversed(found):
        products[:] = (product for product in products if product.target in minors)
        minors = {product.source for product in products}
    return found


def _numbered(needs: Mapping[Hashable, Collection[Hashable]], index: Hashable) -> dict[Hashable, int]:
    """The unknowns that `index` depends on, from 1 on, and breadth first to keep the matrix narrow."""
    order, position = [index], {index: 1}
    for i in order:
        for j in needs[i]:
            if j not in position:
                order.append(j)
                position[j] = len(order)
    return position


def solved(field: "RationalFunctions", system: System, index: Hashable) -> "Ratio | None":
    """One unknown; None if there are too many minors. The more variables, the more elimination would cost instead."""
    if len(field.generators) < 2:
        return None
    K = system.operator.rows
    needs: Mapping[Hashable, Collection[Hashable]] = K
    if system.left:
        needs = into = {j: list[Hashable]() for j in K}
        for i, row in K.items():
            for j in row:
                into[j].append(i)
    position = _numbered(needs, index)
    pattern = [{n, *map(position.get, needs[i]), *[0] * (system.b.get(i, ZERO) != 0)} for i, n in position.items()]
    worthwhile = _PRODUCTS_IN_A_ROW * len(position) * (len(field.generators) - 1) ** 2
    if (plan := _plan(pattern, min(worthwhile, _MOST_PRODUCTS, field.budget // OVERHEAD))) is None:
        return None

    # Scale each row of I - K to polynomials. In a left system that scales the unknown, and else the right side.
    rows: dict[Hashable, dict[int, fmpz_mpoly]] = {i: {} for i in position}
    scales = {}
    for i in position:
        entries = {j: -field(value) for j, value in K[i].items() if j in position}
        entries[i] = entries.get(i, field(ZERO)) + 1
        scales[i], whole = field.cleared(entries)
        for j, entry in whole.items():
            rows[j if system.left else i][position[i if system.left else j]] = entry
    one = field(ONE)
    sides = {i: field(system.b.get(i, ZERO)) * (one if system.left else scales[i]) for i in position}
    common, whole = field.cleared(sides)
    for i, entry in whole.items():
        rows[i][0] = entry

    top, bottom = map(field.polynomial, _determinants(field, list(rows.values()), plan))
    return top / bottom * ((scales[index] if system.left else one) / common)


def _determinants(
    field: Polynomials, rows: Sequence[Mapping[int, fmpz_mpoly]], plan: Sequence[Sequence[Product]]
) -> tuple[fmpz_mpoly, fmpz_mpoly]:
    minors = {0: field.context.constant(1)}
    ahead = sum(map(len, plan))
    for row, products in zip(rows, plan, strict=True):
        signed = row, {column: -entry for column, entry in row.items()}
        shorter, minors, budget = minors, {}, field.budget
        for source, column, target in products:
            term = field.product(shorter[source], signed[(source >> column).bit_count() % 2][column])
            minors[target] = minors[target] + term if target in minors else term
        # Minors grow, so this row's products show the least that the rest will cost.
        ahead -= len(products)
        longest = max(map(len, minors.values()), default=0)
        field.require((budget - field.budget) * ahead // max(1, len(products)), longest)
    everything, zero = (2 << len(rows)) - 1, field.context.constant(0)
    return minors.get(everything - 2, zero), minors.get(everything - 1, zero)
