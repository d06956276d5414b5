"""Integer polynomials on FLINT, with a budget of work: a call into FLINT cannot be interrupted, so it is paid for."""

from contextlib import suppress
from math import lcm

from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx
from flint.utils.flint_exceptions import DomainError

from symsmp import limits
from symsmp.errors import LimitError

OVERHEAD = 60  # of one call into FLINT, in the unit of budgets: a product of two short terms, about 15 ns
_LOW_DEGREE = 8

Factors = list[tuple[fmpz_mpoly, int]]


class Polynomials:
    """Past its `budget`, or the limit on terms, it raises LimitError."""

    def __init__(self, variables: int, budget: int) -> None:
        self.budget, self._variables = budget, variables
        self.context = fmpz_mpoly_ctx.get(("x", max(1, variables)), "lex")
        self._one = self.context.constant(1)
        self._cost = 1 + variables // 8

    def require(self, work: int, terms: int = 0) -> None:
        if work > self.budget or terms > limits.EXPANDED_TERMS:
            raise LimitError(
                f"as one fraction this passes the limit of {limits.EXPANDED_TERMS:,} terms or the work "
                "allowed for it; use the nested form, or put in values"
            )

    def spend(self, work: int) -> None:
        self.require(work)
        self.budget -= work

    def product(self, a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
        u, v = _words(a), _words(b)
        self.spend(OVERHEAD + len(a) * len(b) * (self._cost + (u + v - 2) // 3 + u * v // 16))
        product = a * b
        self.require(0, len(product))
        return product

    def cancelled(self, a: fmpz_mpoly, b: fmpz_mpoly) -> tuple[fmpz_mpoly, fmpz_mpoly, fmpz_mpoly]:
        """The greatest common divisor, and what it leaves of each."""
        if a.is_one() or b.is_one():
            return self._one, a, b
        if len(a) == 1 or len(b) == 1:
            common = a.gcd(b)
        elif a == b and a.leading_coefficient() > 0:
            return a, self._one, self._one
        else:
            short, long = sorted((a, b), key=len)
            by_division = len(short) < 10 and len(long) > 40 and max((short / short.term_content()).degrees()) < 10
            common = _gcd_by_division(short, long) if by_division else a.gcd(b)
            # A common factor has to be interpolated, variable by variable; seeing that there is none is quick.
            v = sum(map(bool, short.degrees())) - 1
            per_term = 2 + v if len(common) == 1 or by_division else 2 + 15 * min(v, 8)
            per_term *= 1 + _words(long) // 2
            self.spend((len(a) + len(b)) * (per_term + self._variables**2 // 30))
        return (common, a, b) if common.is_one() else (common, a / common, b / common)

    def power(self, p: fmpz_mpoly, n: int) -> fmpz_mpoly:
        if n < 2:
            return p if n else self._one
        half = self.power(p, n // 2)
        square = self.product(half, half)
        return self.product(square, p) if n % 2 else square


def _gcd_by_division(short: fmpz_mpoly, long: fmpz_mpoly) -> fmpz_mpoly:
    """FLINT's gcd costs the cube of the long one's degree, even when the other has two terms."""
    monomial = short.term_content()
    common = long.gcd(monomial)
    for factor, n in irreducible_factors(short / monomial)[1]:
        with suppress(DomainError):
            for _ in range(n):
                long, common = long / factor, common * factor
    return common if common.leading_coefficient() > 0 else -common


def _words(p: fmpz_mpoly) -> int:
    """The length of a typical coefficient, in machine words."""
    return 1 + p.coefficient(len(p) // 2).bit_length() // 64 if len(p) else 0


def irreducible_factors(p: fmpz_mpoly) -> tuple[int, Factors]:
    """The content, and the factors with their multiplicities."""
    variables = sum(degree > 0 for degree in p.degrees())
    if max(p.degrees()) <= _LOW_DEGREE or variables < 2 or (variables == 2 and len(set(map(sum, p.monoms()))) == 1):
        return _by_flint(p)  # a homogeneous one in two variables is one in their ratio
    content, parts = _by_flint(p, "factor_squarefree")
    return content, [(factor, n) for part, n in parts for factor in _of_squarefree(part)]


def _of_squarefree(p: fmpz_mpoly) -> list[fmpz_mpoly]:
    """FLINT sets a variable to 0 or 1 and tries the subsets of the factors there. Where a rate is 0, a chain's
    polynomial falls into linear factors, whose subsets are too many. So look at a point that is nothing special.

    `p` has no factor free of any of its variables, so it is irreducible if it is so there.
    """
    degrees, names = p.degrees(), p.context().names()
    used = [n for n, degree in enumerate(degrees) if degree > 0]
    main = max(used, key=degrees.__getitem__)
    point = {n: 101 + 37 * k * k for k, n in enumerate(used) if n != main}
    image = p.subs({names[n]: value for n, value in point.items()})
    if image.degrees()[main] == degrees[main] and [n for _, n in _by_flint(image)[1]] == [1]:
        return [p]
    if len(used) != 2:
        return [factor for factor, _ in _by_flint(p)[1]]
    there, back = ([x + sign * point.get(n, 0) for n, x in enumerate(p.context().gens())] for sign in (1, -1))
    return [factor.compose(*back) for factor, _ in _by_flint(p.compose(*there))[1]]


def _by_flint(p: fmpz_mpoly, method: str = "factor") -> tuple[int, Factors]:
    try:
        content, found = getattr(p, method)()
    except OverflowError:  # python-flint fails to sort integer factors with long coefficients
        over_q = getattr(fmpq_mpoly_ctx.get(p.context().names(), "lex").from_dict(p.to_dict()), method)()[1]
        found, rest = [], p
        for factor, n in over_q:
            terms = factor.to_dict()
            scale = lcm(*(int(c.q) for c in terms.values()))
            whole = p.context().from_dict({m: (c * scale).p for m, c in terms.items()}).primitive()[1]
            found.append((whole, n))
            rest = rest / whole**n
        content = rest.leading_coefficient()
    return int(content), [(factor, int(n)) for factor, n in found]
