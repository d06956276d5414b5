"""A sequence of claims: names are defined, chains judged step by step, and each error traced to where it began."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symsmp.checking import rounding, sanity, slips
from symsmp.checking.claims import APPROXIMATELY, Claim, require_read
from symsmp.checking.convolutions import swapped
from symsmp.checking.definitions import Definition, Definitions, in_s_and_t, is_new, key_of, near_miss
from symsmp.checking.judge import Finding, Judge, undecided
from symsmp.checking.steps import Step, has_values_put_in, right_formula
from symsmp.checking.units import Units
from symsmp.checking.verdict import Verdict
from symsmp.errors import InputError, SymsmpError, refusing
from symsmp.language.result import solve
from symsmp.language.syntax import Node, parse
from symsmp.language.table import quantities
from symsmp.language.text import text
from symsmp.model.model import Model
from symsmp.model.names import RESERVED
from symsmp.progress import track

_WEAKEST_FIRST = ("approximate", "digits", "numeric", "exact")


@dataclass
class Judged:
    claim: Claim
    steps: list[tuple[Step, Finding]] = field(default_factory=list)
    defines: Node | None = None
    problem: str = ""

    @property
    def failures(self) -> int:
        return sum(finding.verdict == "fails" for _, finding in self.steps)


class Derivation:
    def __init__(self, model: Model, claims: list[Claim]) -> None:
        self.model, self._judge = model, Judge(model)
        defined = {c.sides[0].text for c in claims if c.sides and c.sides[0].is_bare and not c.is_inline}
        claims = [in_s_and_t(claim, model, defined - model.parameters.keys()) for claim in claims]
        # A name may be used before the "where" that defines it.
        self._definitions = Definitions()
        written = [case for claim in claims for case in [case for _, case in claim.cases] or [claim]]
        parts = [part for claim in written for part in claim.parts]
        for claim in sorted([*written, *parts], key=lambda claim: claim.is_inline):
            if claim.sides and is_new(head := claim.sides[0], model) and key_of(head) not in self._definitions:
                body = claim.sides[1]
                if own := [part for part in claim.parts if is_new(part.sides[0], model)]:
                    with suppress(SymsmpError):
                        body = Definitions().with_parts(own).resolved(body)
                self._definitions[key_of(head)] = Definition(head, body, claim)
        used = self._definitions.used_by(*(x for c in (*written, *parts) if not c.is_inline for x in c.sides))
        needed = [self._definitions[key].claim for key in used]
        self._claims = [claim for claim in claims if not claim.is_inline or any(claim is c for c in needed)]
        self._judged: list[Judged] = []

    @cached_property
    def _units(self) -> Units:
        return Units(self.model)

    def verdicts(self) -> list[Verdict]:
        self._judged = [judged for claim in track(self._claims, "checking") for judged in self._best_reading(claim)]
        return [self._verdict(n) for n in range(len(self._judged))]

    def _best_reading(self, claim: Claim) -> list[Judged]:
        """No claim fails only because of how its rows were joined."""
        whole = self._judge_claim(claim)
        apart = [self._judge_claim(other) for other in claim.otherwise if whole.failures and not whole.defines]
        is_better = apart and not any(x.problem for x in apart) and sum(x.failures for x in apart) < whole.failures
        return apart if is_better else [whole]

    def _judge_claim(self, claim: Claim) -> Judged:
        judged = Judged(claim, problem=claim.problem)
        try:
            for context, case in () if claim.problem else claim.cases or (("", claim),):
                judged.steps += self._findings(self._steps(case, context, judged))
        except SymsmpError as error:
            judged.problem = str(error)
        return judged

    def _findings(self, steps: list[Step]) -> Iterator[tuple[Step, Finding]]:
        """A side that cannot be judged, or a roughly rounded one, must not hide that its neighbours differ."""
        start: Step | None = None
        for step in steps:
            finding = self._finding(step)
            rounded = [rounding.is_bare_number(side) for side in step.sides]
            goes_on = finding.method is None or (finding.verdict == "holds" and all(rounded))
            if start and start.claim is step.claim and goes_on:
                if (across := self._finding(bridge := step.after(start))).verdict == "fails":
                    step, finding = bridge, across
            else:
                start = step if finding.method is None or rounded[1] else None
            start = None if finding.verdict == "fails" else start
            yield step, finding

    def _steps(self, claim: Claim, context: str, judged: Judged) -> list[Step]:
        named = [part for part in claim.parts if is_new(part.sides[0], self.model)]
        if len({key_of(part.sides[0]) for part in named}) < len(named):
            raise InputError("each name after where must be defined once")
        definitions = self._definitions.with_parts(named) if named else self._definitions
        heads = {part.sides[0] for part in claim.parts}
        steps = []
        for equation in (claim, *claim.parts):
            sides, head = list(equation.sides), equation.sides[0]
            known = definitions.get(key_of(head)) if head.kind == "name" else None
            defining = known is not None and known.claim is equation
            if defining and equation is claim:
                self._require_meaning(head, definitions)
                judged.defines = head
            last = sides[-1]
            if last.kind == "provided" and last.args[-1].kind == "comparison":  # it governs the whole chain
                sides[1:-1] = [replace(last, args=(side, *last.args[1:]), span=None) for side in sides[1:-1]]
            where = context if equation is claim else f"{context}{', ' * bool(context)}in the part {equation.text}"
            for n in range(1 + defining, len(sides)):
                pair = sides[n - 1], sides[n]
                others = [side for part in claim.parts for side in part.sides[1:]]
                numeric = any(has_values_put_in(self.model, [side, *others], definitions, heads) for side in pair)
                approximately = equation.relations[n - 1] == APPROXIMATELY
                steps.append(Step(equation, n, pair, definitions, numeric, approximately, where))
        return steps

    @refusing()
    def _require_meaning(self, head: Node, definitions: Definitions) -> None:
        """Refuse a definition that mentions unknown names."""
        free = replace(head, args=tuple(arg if arg.text in RESERVED else Node("name", "t") for arg in head.args))
        key = key_of(head)
        require_read(definitions[key].body)
        used = definitions.used_by(definitions[key].body)
        if key in used:
            raise InputError(f"the definition of {head.text} goes round in a circle")
        # The plain names in it have had their own turn.
        plain = {
            name: replace(definitions[name], body=Node("value", value=sp.Dummy(positive=True)))
            for name in used
            if name.isidentifier()
        }
        self._judge.meanings("symbolic", Definitions(definitions | plain).resolved(free))

    def _finding(self, step: Step) -> Finding:
        try:
            return self._judged_step(step)
        except SymsmpError as error:
            return undecided(error)
        except RecursionError:
            return undecided("its named parts are nested too deeply")

    @refusing()
    def _judged_step(self, step: Step) -> Finding:
        judge, approximately = self._judge, step.approximately
        left, right = map(step.definitions.resolved, step.sides)
        require_read(left, right)
        if reserved := [side.text for side in step.sides[:1] if side.is_bare and side.text in RESERVED]:
            raise InputError(f"{reserved[0]} is a variable and cannot be fixed; put its value in, as in R(1000)")
        numbers = [n for n in (1, 0) if rounding.is_bare_number((left, right)[n], approximately)]
        if numbers:
            n = max(numbers, key=lambda n: rounding.last_place((left, right)[n], approximately))
            return rounding.against_number(judge, (left, right)[1 - n], (left, right)[n], approximately, n == 0)
        if approximately:
            return rounding.approximation(judge, left, right)
        if not step.is_numeric:
            return judge.identity(left, right)
        finding = judge.identity(left, right, file_values=True)
        rounded = any(rounding.is_bare_number(node) for side in (left, right) for node in side.walk())
        if finding.verdict == "holds" and not rounded and (more := judge.identity(left, right)).verdict == "holds":
            return more
        if finding.verdict == "fails" and finding.point and not self._is_at_file_values(finding):
            return replace(finding, reason=f"{finding.reason}, with values for what the file leaves open")
        return finding

    def _is_at_file_values(self, finding: Finding) -> bool:
        names = self.model._names
        return len(names.values) == len(names.symbols) and not (finding.point and finding.point.laws)

    def _holds(self, step: Step, sides: tuple[Node, Node], definitions: Definitions) -> bool:
        return self._finding(replace(step, sides=sides, definitions=definitions)).verdict == "holds"

    def _verdict(self, position: int) -> Verdict:
        judged = self._judged[position]
        claim = judged.claim
        notes = [*claim.notes, *(note for _, finding in judged.steps for note in finding.notes)]
        if judged.defines and (meant := near_miss(judged.defines, self.model)):
            notes.append(f"warning: {text(judged.defines)} is a new name, so nothing is checked; did you mean {meant}?")
        base = Verdict(claim.text, "undecided", label=claim.label, line=claim.line, file=claim.file)
        base = replace(base, is_latex=claim.is_latex, notes=tuple(dict.fromkeys(notes)))
        if judged.problem:
            return replace(base, reason=judged.problem)
        if judged.defines and not any(step.claim.sides[0] == judged.defines for step, _ in judged.steps):
            base = replace(base, verdict="definition", reason=f"defines {text(judged.defines)}")
            base = replace(base, hint=next((note for note in notes if note.startswith("warning")), None))
        for word in ("fails", "undecided"):
            if bad := [(step, finding) for step, finding in judged.steps if finding.verdict == word]:
                return self._bad(base, position, *bad[0])
        if base.verdict == "definition":
            return base
        weakest = min((finding for _, finding in judged.steps), key=lambda f: _WEAKEST_FIRST.index(f.method or ""))
        reasons = dict.fromkeys(finding.reason for step, finding in judged.steps if not step.context)
        reason = "; ".join(reasons) if len(reasons) > 1 and weakest.reason in reasons else weakest.reason
        cases = "".join(f", for {'; '.join(context for context, _ in claim.cases)}" for _ in claim.cases[:1])
        return replace(base, verdict="holds", method=weakest.method, reason=reason + cases, error=weakest.error)

    def _bad(self, base: Verdict, position: int, step: Step, finding: Finding) -> Verdict:
        judged = self._judged[position]
        claim = judged.claim
        context = [f"step {step.number}"] if len(step.claim.sides) > 2 else []
        reason = ": ".join(filter(None, [", ".join(filter(None, [step.context, *context])), finding.reason]))
        labels = step.claim.step_labels
        label = labels[step.number - 1] if labels and labels[step.number - 1] else base.label
        base = replace(base, verdict=finding.verdict, method=finding.method, reason=reason, error=finding.error)
        base = replace(base, step=step.number, label=label)
        if finding.verdict != "fails" or finding.point is None:
            return base
        if claim.cases and not claim.all_cases:
            failing = {s.context.partition(", in the")[0] for s, f in judged.steps if f.verdict == "fails"}
            if len(failing) < len(claim.cases):
                reason = (
                    f"it fails for {'; '.join(sorted(failing))} only; say for which states it is meant, as in i = 1, 2"
                )
                return replace(base, verdict="undecided", method=None, reason=reason, step=None)
        example = {"values": finding.point.described(), **(finding.sides or {})}
        hint = inherited = None
        with suppress(SymsmpError, RecursionError), refusing():
            hint, inherited = self._explained(position, step, finding)
        notes = list(base.notes)
        if step.number == 1 and (earlier := step.definitions.get(text(step.sides[0]))):
            notes.append(
                f"{text(earlier.head)} was defined before ({earlier.claim.place}); a new meaning needs a new name"
            )
        with suppress(SymsmpError, RecursionError), refusing():
            sides = sorted(map(step.definitions.resolved, step.sides), key=lambda side: side.kind != "name")
            if finding.method == "counterexample":
                units = None if step.is_numeric or "true only" in finding.reason else self._units
                notes += sanity.objections(sides[0], sides[1], finding.point, units, self._judge.may_have_atoms)
        return replace(
            base,
            counterexample=example,
            hint=hint,
            inherited=inherited,
            correct=right_formula(step, self._judge),
            notes=tuple(notes),
        )

    def _explained(self, position: int, step: Step, finding: Finding) -> tuple[str | None, str | None]:
        """The hint, and the place of the equation that the error is inherited from."""
        if source := self._wrong_premise(position, step):
            return f"the error is inherited from {source.place}; with that mended, this step is right", source.place
        nodes = [node for side in step.sides for node in side.walk()]
        curves = {node for node in nodes if node.text in quantities() and node.args == (Node("name", "t"),)}
        is_cheap = len(curves) < 2 and not finding.of_transforms
        if finding.method == "counterexample" and is_cheap and any(map(rounding.is_decimal, nodes)):
            with suppress(SymsmpError):
                near = rounding.approximation(self._judge, *map(step.definitions.resolved, step.sides))
                if near.verdict == "holds" and "true only" not in finding.reason and not near.notes:
                    return f"its decimals look rounded, so claim it with ≈; {near.reason}", None
        digits = [side for side in step.sides if rounding.is_bare_number(side, step.approximately)]
        if finding.method == "approximate" or any(
            len(text(side).partition("e")[0].replace(".", "").lstrip("-0")) < 4 for side in digits
        ):
            return None, None
        found = slips.search(
            self.model, step.sides, step.definitions, finding, lambda *a: self._holds(step, *a), bool(digits)
        )
        for slip in sorted(found, key=lambda slip: self._doubt(slip, step)):
            if isinstance(slip.target, int):
                return slip.described(step.claim, self.model), None
            source = step.definitions[slip.target].claim
            if self._doubt(slip, step) < 100:
                edit = slip.described(source, self.model)
                if source.line is None and self._definitions.get(slip.target) is not step.definitions[slip.target]:
                    return edit, None
                if any(source is part for part in self._judged[position].claim.parts):
                    return edit, None
                return (
                    f"the error is inherited from the definition of {slip.target} ({source.place}): {edit}",
                    source.place,
                )
        return None, None

    def _doubt(self, slip: slips.Slip, step: Step) -> float:
        """A definition is blamed if mending it mends other equations, and never if it would break one."""
        if isinstance(slip.target, int):
            return slip.edit.cost
        doubt = slip.edit.cost + 0.5
        for other, finding in [pair for judged in self._judged for pair in judged.steps if pair[0] is not step]:
            shared = other.definitions.get(slip.target) is step.definitions[slip.target]
            if shared and finding.verdict != "undecided" and slip.target in other.definitions.used_by(*other.sides):
                holds = self._holds(other, *slip.applied(other.sides, other.definitions))
                if finding.verdict == "holds" and not holds:
                    return 100
                doubt -= 5 * (holds and finding.verdict == "fails")
        return doubt

    def _wrong_premise(self, position: int, step: Step) -> Claim | None:
        """An earlier false formula for a quantity from which this step follows."""
        wrong: dict[Node, tuple[Node, Claim]] = {}
        for judged in self._judged[:position]:
            for earlier, finding in judged.steps:
                head = earlier.claim.sides[0]
                if finding.verdict == "fails" and head.kind == "name" and head not in step.sides:
                    with suppress(SymsmpError):
                        wrong[head] = earlier.definitions.resolved(earlier.sides[1]), judged.claim
        for chosen in [{head: wrong[head]} for head in list(wrong)[-5:]] + [wrong] * (len(wrong) > 1):
            formulas = {head: formula for head, (formula, _) in chosen.items()}
            with suppress(SymsmpError):
                left, right = map(step.definitions.resolved, step.sides)
                readings = [(left, swapped(right, {formula: head for head, formula in formulas.items()}))]
                if any(head.text in ("p", "m", "q", "g") for head in chosen) and left.kind == "name":
                    readings.append(
                        (swapped(parse(solve(self.model, left, "structural").formula or ""), formulas), right)
                    )
                readings.append((swapped(left, formulas), swapped(right, formulas)))
                for reading in readings:
                    if reading != (left, right) and self._holds(step, reading, Definitions()):
                        return next(iter(chosen.values()))[1]
        return None
