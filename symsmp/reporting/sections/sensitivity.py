"""A table of elasticities: which parameters matter most."""

from symsmp.language.syntax import Node, parse
from symsmp.reporting.document import Paragraph, Ref, Section, Table, Text, prose
from symsmp.reporting.sections import solvable
from symsmp.reporting.study import Study, decimal

POSITION = 82
applies = solvable
_MOST_PARAMETERS = 24


def _can_move(study: Study, quantity: str) -> bool:
    """Zero, infinity and certain unavailability follow from the graph, whatever the values."""
    result = study.solve(quantity, "numeric")
    fixed = (None, 0, float("inf"), 1 if quantity.startswith("unavailability") else 0)
    return result is not None and result.value not in fixed


def build(study: Study) -> Section | None:
    model = study.model
    names = [x.name for x, value in model._names.values.items() if value != 0]
    if not (names and study.is_listed):
        return None
    heads = ["mttf", "unavailability"] if model.down else []
    asked = [q for q in map(study.started, [*heads, "reward_rate"]) if _can_move(study, q)]
    if not asked:
        return None
    found = {x: [study.solve(f"elasticity({q}, {x})", "numeric") for q in asked] for x in names[:_MOST_PARAMETERS]}
    values = {x: [result and result.value for result in results] for x, results in found.items()}
    ordered = sorted(values, key=lambda x: [-abs(value or 0) for value in values[x]])
    rows: list[list[Text]] = [
        [
            Node("name", x),
            *("none" if value is None else decimal(f"{float(value):#.3g}" if value else "0") for value in values[x]),
        ]
        for x in ordered
    ]
    text = (
        "The elasticity of a quantity $y$ in a parameter $x$ is $(x/y)\\,\\partial y/\\partial x$: the percent by "
        "which $y$ changes when $x$ grows by one percent. {} lists them at the parameters' values, the largest first."
    )
    cut = f" Only the first {_MOST_PARAMETERS} parameters are shown." * (len(names) > _MOST_PARAMETERS)
    table = Table(("Parameter", *map(parse, asked)), rows, "Elasticities.", "tab:elasticities", "l" + "r" * len(asked))
    return Section("Sensitivity", [Paragraph([prose(text, Ref("tab:elasticities")), cut]), table])
