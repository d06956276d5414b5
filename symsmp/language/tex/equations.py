"""The equations in one display: where each ends, which rows go on from the last, and what qualifies them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile

from symsmp.language.tex.atoms import QUAD, ROW, Atom, Atoms, flat, typed

RELATIONS = ("=", "≈")
INEQUALITIES = ("<", "<=", ">", ">=")
_OTHER_RELATIONS = (r"\in", r"\neq", r"\sim", r"\to", r"\rightarrow", r"\ll", r"\gg", r"\propto")
_SIGNS = ("+", "-", "*", "/")
INDEX_LETTERS = ("i", "j", "k", "l", "n")
_CONDITION = re.compile(r"(if|for|when|whenever|provided|as|at|dla)\b", re.IGNORECASE)
_WHERE = re.compile(r"(where|with|gdzie)\b", re.IGNORECASE)
_LINK = re.compile(r"(and|or|so|hence|thus|then|therefore|whence|else|otherwise|i\.e|oraz)\b", re.IGNORECASE)
IF, AND, ELSE = r"\if", r"\and", r"\else"


@dataclass
class Equation:
    atoms: list[Atom]
    parts: list["Equation"] = field(default_factory=list)
    ranges: list[Atoms] = field(default_factory=list)  # of free indices, such as i = 3, 4
    everything: list[Atom] = field(default_factory=list)
    problem: str = ""
    doubtful: list[int] = field(default_factory=list)  # where a row starts with a minus and has a relation of its own

    def rows(self) -> list["Equation"]:
        """The equations that it is if each doubtful row begins one; none if it has no such row."""
        ends = [0, *self.doubtful, len(self.atoms)] if self.doubtful else []
        return [Equation(self.atoms[a:b], self.parts, self.ranges) for a, b in pairwise(ends)]

    def chain(self) -> tuple[list[Atoms], list[Atom]]:
        """The sides, and the relations between them."""
        marks = [n for n, atom in enumerate(self.atoms) if atom.base in RELATIONS]
        ends = zip([-1, *marks], [*marks, len(self.atoms)], strict=True)
        return [tuple(self.atoms[a + 1 : b]) for a, b in ends], [self.atoms[n] for n in marks]


def keyword(atom: Atom) -> str | None:
    """The part that a word plays in `a if b < c and d < e else f`."""
    if atom.font not in ("text", "upright"):
        return atom.base if atom.base in (IF, AND, ELSE) else None
    return IF if _CONDITION.match(atom.base) else {"and": AND, "else": ELSE}.get(atom.base)


def _is_prose(atom: Atom) -> bool:
    words = _CONDITION.match(atom.base) or _WHERE.match(atom.base) or _LINK.match(atom.base)
    return atom.base == r"\forall" or (
        atom.font in ("text", "upright") and atom.is_plain and bool(words or " " in atom.base)
    )


def is_decimal_comma(atoms: Atoms, n: int) -> bool:
    between = 0 < n < len(atoms) - 1 and atoms[n - 1].is_digit and atoms[n - 1].is_plain and atoms[n + 1].is_digit
    return between and atoms[n].base == "," and (atoms[n].font == "decimal" or not atoms[n + 1].spaced)


def _with_asides_opened(atoms: Atoms) -> Atoms:
    """Set off at the end of a row, (3) is the number of the equation, and (i = 1, 2) or (t > 0) qualifies it."""
    found: list[Atom] = []
    for n, atom in enumerate(atoms):
        before = list(takewhile(lambda a: a.base in (ROW, QUAD, "&"), reversed(found)))
        is_last = all(later.base in (ROW, QUAD, ".", ",") for later in atoms[n + 1 : n + 2])
        is_aside = is_last and _has(before, (QUAD,)) and not _has(before, (ROW,)) and len(before) < len(found)
        is_aside = is_aside and found[-len(before) - 1].base not in (*_SIGNS, *RELATIONS)
        inside = list(atom.args[0]) if atom.base == "(" and atom.sup is None else []
        if is_aside and _has(inside, ("=", r"\in", *INEQUALITIES)):
            found += inside
        elif not (
            is_aside and re.fullmatch(r"\(\d+(\.\d+)*[a-z]?\)", f"({flat(tuple(inside))})" if inside else atom.base)
        ):
            found.append(atom)
    return tuple(found)


def _as_range(run: list[Atom]) -> list[Atom]:
    """0 <= i <= 2 as i = 0, ..., 2."""
    if ends := re.fullmatch(rf"(\d+)<=([{''.join(INDEX_LETTERS)}])<=(\d+)", flat(tuple(run[:12]))):
        letter = next(atom for atom in run if atom.base == ends[2])
        return [letter, *map(Atom, ("=", ends[1], ",", r"\dots", ",")), replace(run[-1], base=ends[3])]
    return run


def _fragments(atoms: Atoms) -> Iterator[tuple[list[Atom], list[Atom], list[Atom]]]:
    """The breaks before each run of atoms, the run, and the breaks after it."""
    runs: list[tuple[list[Atom], list[Atom]]] = [([], [])]
    columns = 0
    for n, atom in enumerate(atoms):
        columns = 0 if atom.base == ROW else columns + (atom.base == "&")
        closes = atom.base == "." and all(later.base in (ROW, QUAD, "&") for later in atoms[n + 1 : n + 2])
        closes &= atom.font != "decimal"
        if closes or (atom.base in (ROW, QUAD, "&", ";", ",") and not is_decimal_comma(atoms, n)) or _is_prose(atom):
            if runs[-1][1]:
                runs.append(([], []))
            runs[-1][0].append(replace(atom, base="&&") if atom.base == "&" and columns % 2 == 0 else atom)
        else:
            runs[-1][1].append(atom)
    for (before, run), (after, _) in zip(runs, [*runs[1:], ([], [])], strict=True):
        yield before, _as_range(run), after


def _has(atoms: list[Atom], bases: tuple[str, ...]) -> bool:
    return any(atom.base in bases for atom in atoms)


def equations(atoms: Atoms, kind: str) -> list[Equation]:
    found: list[Equation] = []
    current: Equation | None = None
    mode = ""  # what the last fragment was: equation, condition or range
    in_where = False
    fragments = list(_fragments(_with_asides_opened(atoms)))
    for n, (before, run, after) in enumerate(fragments):
        words = [atom for atom in before if _is_prose(atom)]
        marks = {atom.base for atom in before}
        punctuated = bool(words or marks & {",", ";", "."})
        conditional = any(_CONDITION.match(word.base) for word in words)
        if current is None:
            if run:
                found.append(current := Equation(run, everything=list(run)))
            continue
        host = found[-1]
        if not run:
            if conditional:
                current.problem = f"it is claimed '{words[-1].base}', which cannot be checked; put that into the model"
            continue
        is_range = len(run) > 1 and run[0].base in INDEX_LETTERS and run[0].is_plain and run[1].base in ("=", r"\in")
        follows = fragments[n + 1][1] if n + 1 < len(fragments) else []
        # In "-a &= b" the & shows that a new equation begins.
        begins = ROW in marks and "&" not in marks and _has(after, ("&",)) and _has(follows[:1], RELATIONS)
        related = _has(run, (*RELATIONS, *INEQUALITIES, *_OTHER_RELATIONS)) or (
            _has(follows[:1], RELATIONS) and "&" not in marks - {ROW} and not _has(after, (ROW,))
        )
        waiting = current.atoms[-1].base in (*_SIGNS, *RELATIONS) or not _has(current.atoms, RELATIONS)
        if is_range or (
            len(run) == 1 and run[0].base in INDEX_LETTERS and punctuated and not _has(follows[:1], RELATIONS)
        ):
            host.ranges.append(tuple(run))
            mode = "range"
        elif mode == "range" and "," in marks and not related:
            host.ranges[-1] += (Atom(","), *run)
        elif flat(tuple(run[:9])).replace("\\", "").replace("(", "") in ("Res>0", "Res>=0"):
            pass  # transforms are compared nowhere else
        elif any(word.base == "else" for word in words) and mode == "condition":
            current.atoms += [Atom(ELSE), *run]
        elif (
            _has(run, INEQUALITIES)
            and not _has(run, RELATIONS)
            and _has(current.atoms, RELATIONS)
            and (conditional or ROW not in marks)
        ):
            last = next((atom.base for atom in reversed(current.atoms) if atom.base in (IF, ELSE)), ELSE)
            current.atoms += [Atom(AND if last == IF else IF), *run]
            mode = "condition"
        elif conditional or (len(run) > 1 and run[0].base in ("s", "t") and run[1].base == "=" and ROW not in marks):
            current.problem = f"it is claimed only for {typed(tuple(run))}; put that into the formula or the model"
        elif not related and (words or (marks & {QUAD, "&&"} and len(run) == 1 and run[0].base == "(" and punctuated)):
            current.problem = f"{typed((*words, *run))} qualifies it in a way that cannot be checked"
        elif (
            run[0].base in RELATIONS
            or not punctuated
            and (
                waiting
                or not related
                or (run[0].base in _SIGNS and not begins)
                or (kind == "multline" and QUAD not in marks)
            )
        ):
            if run[0].base == "-" and not waiting and _has(run, RELATIONS) and marks & {ROW, QUAD}:
                current.doubtful.append(len(current.atoms))
            current.atoms += [replace(run[0], gap=True), *run[1:]]
        else:
            if any(_WHERE.match(word.base) for word in words):
                in_where = True
            elif "." in marks or any(word.base != "and" for word in words):
                in_where = False
            current, mode = Equation(run), "equation"
            (host.parts if in_where else found).append(current)
        found[-1].everything += run
    for equation in found[:-1]:  # a range at the end of a system is for all of it
        equation.ranges = equation.ranges or found[-1].ranges
    return found
