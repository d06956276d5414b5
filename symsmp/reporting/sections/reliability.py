"""R(t): its closed form and conditions, or how it is found; its curves."""

from collections.abc import Iterator

from symsmp.language.syntax import parse
from symsmp.reporting.document import (
    Block,
    Equation,
    Equations,
    Figure,
    Paragraph,
    Plot,
    Ref,
    Section,
    Tex,
    Text,
    prose,
    series,
)
from symsmp.reporting.sections import solvable
from symsmp.reporting.study import Study, decimal
from symsmp.reporting.timescale import even, time_label

POSITION = 50
applies = solvable


def build(study: Study) -> Section | None:
    model = study.model
    if not (model.down and model.up):
        return None
    quantity = study.started("R", "t")
    transform = Equation(parse(study.started("R~", "s")), parse(f"(1 - {study.started('phi~', 's')})/s"))
    opening = Paragraph(
        prose(
            "The reliability {}, the probability of no failure by time $t$, has the Laplace transform", parse(quantity)
        )
    )
    closed = list(_closed_forms(study, quantity)) if study.is_small else []
    curves = list(_curves(study, quantity, bool(closed)))
    if not closed and not curves:
        return None
    return Section(
        "The reliability function", [opening, Equations([transform], "eq:reliability-transform"), *closed, *curves]
    )


def _closed_forms(study: Study, quantity: str) -> Iterator[Block]:
    symbolic, result = study.equation(quantity, "symbolic", 90), study.solve(quantity, "symbolic")
    if symbolic and result:
        roots = any("root" in note for note in result.notes)
        conditions: list[Text] = [Tex(r"# \ne 0", (study.tree(x),)) for x in result.conditions]
        conditions += ["the roots differ from each other and from the other poles"] * roots
        yield Paragraph("Inversion by partial fractions gives")
        yield Equations([symbolic], "eq:reliability")
        if conditions:
            yield Paragraph(
                ["provided that ", series(conditions, 20), "; otherwise poles merge, and the limit applies."]
            )
    numeric = study.equation(quantity, "numeric", 130)
    if numeric and not (symbolic and numeric.right == symbolic.right):
        yield Paragraph(
            "Numerically," if symbolic else "At the parameters' values, inversion by partial fractions gives"
        )
        yield Equations([numeric], "eq:reliability-values")


def _curves(study: Study, quantity: str, has_formula: bool) -> Iterator[Block]:
    end = study.lifetime
    line = study.line(quantity, even(end, 80)) if end else None
    if not end or not line:
        return
    plots = [Plot([line], time_label(study.model), line.name)]
    hazard = study.line(study.started("hazard", "t"), even(end, 80))
    if hazard and any(y > 0 for y in hazard.y):
        plots.append(Plot([hazard], time_label(study.model), hazard.name))
    text: list[Text] = []
    times = [f"{end * share:.6g}".replace("e+", "e") for share in (0.01, 0.1, 0.5)]
    points = {time: study.solve(study.started("R", time), "numeric") for time in times}
    if not has_formula:
        estimated = any(result and result.method == "estimated" for result in points.values())
        how = "numerically, along a Bromwich line" if estimated else "exactly, but the formula is too long to print"
        text.append(f"It is inverted {how}. ")
    text.append(
        prose(
            "{} shows it" + (", with the hazard rate {}." if plots[1:] else "."),
            Ref("fig:reliability"),
            plots[-1].y_label,
        )
    )
    values = [Equation(parse(x.quantity), decimal(x.decimal)) for x in points.values() if x and x.decimal]
    yield Paragraph([text, " For instance," * bool(values)])
    yield Equations(values)
    yield Figure(plots, "The reliability" + " and the hazard rate" * (len(plots) > 1) + ".", "fig:reliability")
