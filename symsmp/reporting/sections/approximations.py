"""Rare-failure rates and the Markov counterparts, beside the exact answers."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from symsmp.algebra.numbers import Number
from symsmp.language.operators import relative_error
from symsmp.language.syntax import Node, parse
from symsmp.reporting.document import Block, Paragraph, Ref, Section, Table, Text, prose
from symsmp.reporting.sections import solvable
from symsmp.reporting.study import Study, decimal

POSITION = 70
applies = solvable


def build(study: Study) -> Section | None:
    if not (study.model.down and study.is_listed):
        return None
    return Section("Approximations and their errors", [*_rare(study), *_markov(study)])


def _number(study: Study, quantity: str) -> Number | None:
    result = study.solve(quantity, "numeric")
    return result._number if result and result.decimal and isinstance(result._number, Number) else None


def _percent(error: str) -> Node:
    percent = Decimal(error).scaleb(2)
    return decimal(f"{percent:f}" if abs(percent.adjusted()) < 5 else f"{percent:e}")


def _beside(study: Study, exact: str, approximations: Mapping[str, str]) -> list[list[Text]]:
    """A row for each approximation that exists: its name, its value and its relative error."""
    truth = _number(study, exact)
    rows: list[list[Text]] = []
    for name, quantity in approximations.items():
        if truth and (value := _number(study, quantity)) and (error := relative_error(value, truth)):
            cell: Text = "none visible" if error.startswith("below") else [_percent(error), " %"]
            rows.append([name, decimal(truth.decimal), decimal(value.decimal), cell])
    return rows


def _rare(study: Study) -> Iterator[Block | None]:
    methods = {"Pavlov and Ushakov": study.started("rare_rate"), "Shpak": study.started("shpak_rate")}
    exact = f"1/{study.started('mttf')}"
    rows = _beside(study, exact, methods)
    if not rows:
        return  # an approximation is never shown without its error
    text = (
        "If failures are rare, `R(t)` is near $e^{-Lt}$, where $L$ is the chance of failing in a cycle of the "
        "failure-free process over the mean length of that cycle. {} sets $L$ beside {}."
    )
    yield Paragraph(prose(text, Ref("tab:rare"), parse(exact)))
    yield Table(("Method", parse(exact), prose("$L$"), "Relative error"), rows, "Rare-failure rates.", "tab:rare")
    if formula := study.formula(study.started("rare_rate"), "structural", "eq:rare"):
        yield Paragraph("Pavlov and Ushakov rescale the jump probabilities and keep the holding times, which gives")
        yield formula


def _markov(study: Study) -> Iterator[Block]:
    if not study.is_small or all(row.is_markov for row in study.model._symbolic.rows.values()):
        return
    asked = [study.started(head) for head in ("mttf", "ttf_std")]
    down = set(study.model.down or ())
    if any(c.closed and 0 < len(down.intersection(c.states)) < len(c.states) for c in study.model.classes()):
        asked.append(study.started("unavailability"))
    if study.lifetime:
        asked.append(study.started("R", f"{study.lifetime / 10:g}"))
    rows = [
        [parse(quantity), *row]
        for quantity in asked
        for row in _beside(study, quantity, {"balanced": f"markov({quantity})", "means": f"markov_means({quantity})"})
    ]
    if rows:
        text = (
            "{} shows what assuming exponential times would cost. The balanced rates `p[i,j]/m[i]` keep the mean "
            "time to failure and the limit law. The rates `1/m[i,j]`, from the mean holding times alone, keep neither."
        )
        yield Paragraph(prose(text, Ref("tab:markov")))
        header = ("Quantity", "Rates", "Exact", "Markov", "Relative error")
        yield Table(header, rows, "The Markov counterparts.", "tab:markov")
