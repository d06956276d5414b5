"""The verdicts on the claims that were given."""

from collections import Counter
from typing import Any

from symsmp.errors import InputError
from symsmp.language.syntax import parse
from symsmp.reporting.document import Code, Items, Paragraph, Section, Tex, Text, series
from symsmp.reporting.legible import length
from symsmp.reporting.sections import solvable
from symsmp.reporting.study import Study

POSITION = 90
applies = solvable
_WORDS = {"holds": "Holds", "fails": "Fails", "undecided": "Undecided", "definition": "Definition"}


def build(study: Study) -> Section | None:
    if not study.has_claims:
        return None
    from symsmp.checking import check

    verdicts = check(study.model, study.claims)
    if not len(verdicts):
        raise InputError("no claim was found among those given; write one as mttf = ...")
    counts = Counter(v.verdict for v in verdicts)
    tally = [f"{words.lower()}: {counts[verdict]}" for verdict, words in _WORDS.items() if counts[verdict]]
    opening = ["Each claim was checked against the model (", "; ".join(tally), ")."]
    return Section("Claims", [Paragraph(opening), Items([_item(v) for v in verdicts])])


def _formula(text: str) -> Text:
    """Typeset if it is short and in the quantity language; otherwise as it was typed."""
    try:
        sides = [parse(side) for side in text.split("=", 0 if " where " in text else -1)]
    except InputError:
        return Code(text)
    if any(length(side) > 24 or side.kind == "where" for side in sides):
        return Code(text)
    return [[" = " * (n > 0), side] for n, side in enumerate(sides)]


def _item(v: Any) -> Text:
    name = f"Equation {v.label}, " if v.label else f"Line {v.line}, " if v.line and v.is_latex else ""
    text: list[Text] = [name, Code(v.claim) if v.is_latex else _formula(v.claim), ". "]
    text += [Tex(rf"\textbf{{{_WORDS[v.verdict]}}}"), f" at step {v.step}" if v.step else "", ": ", _sentence(v.reason)]
    if example := v.counterexample:
        values = [Code(f"{name} = {value}") for name, value in example["values"].items()]
        sides = f"he left side is {example['left']} and the right side is {example['right']}. "
        text.append(["With ", series(values, 20), ", t", sides] if values else ["T", sides])
    if v.hint:
        text.append(f"Hint: {_sentence(v.hint)}")
    if v.correct and v.verdict == "fails" and len(v.correct) < 300:
        text.append(["The model gives ", _formula(v.correct), "."])
    return text


def _sentence(text: str) -> str:
    return text.rstrip(". ") + "." * (not text.endswith("?")) + " "
