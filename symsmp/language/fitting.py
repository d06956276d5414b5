"""From a log to a model, and confidence intervals for its quantities.

By the delta method a quantity has the variance g' C g, where g is its gradient in the parameters and C their
covariance. The bootstrap gives each stay a random exponential weight and fits again; unlike drawing stays with
replacement, that never loses a rare arrow.
"""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from numbers import Integral
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symsmp.data.assembly import Assembly, Block, Holding, naming, rounded
from symsmp.data.cells import folded, tidy
from symsmp.data.estimates import Estimate, Scale, check_confidence, normal_estimate
from symsmp.data.holding import LEAST
from symsmp.data.logs import read_log
from symsmp.data.stays import MOST_UNSEEN, UNFINISHED, Stays
from symsmp.data.tables import warn
from symsmp.errors import InputError, NoResultError, listing, place, suggestion
from symsmp.language.result import solve
from symsmp.language.syntax import Node, parse
from symsmp.model.model import Model
from symsmp.model.parts import State, as_state
from symsmp.progress import track

_CHANCES = {"R", "A", "P", "Q", "G", "F", "p", "pi", "availability", "unavailability", "maintainability"}
_CHANCES |= {"failure_probability", "failure_mode"}
_SIGNED = ("diff", "reward", "log", "mu_")
_MOST_LOST = 0.02  # of the resamples


class FittedModel(Model):
    """A model that remembers its data. Made by `fit`; `replace` and `with_values` give a plain model."""

    stays: Stays
    _blocks: list[Block]
    _confidence: float

    def __reduce__(self) -> tuple[Any, ...]:
        return _fitted, (self._arguments(), self.stays, self._blocks, self._confidence)

    @property
    def estimates(self) -> Mapping[str, Estimate]:
        """Each parameter with its standard error and interval."""
        return MappingProxyType({name: x for block in self._blocks for name, x in block.estimates.items()})

    @property
    def holdings(self) -> list[Holding]:
        """The laws that were fitted, each with its AIC and its chi-square test."""
        return [holding for block in self._blocks for holding in block.holdings]

    def summary(self) -> str:
        """The laws and the estimates as two tables."""
        laws = [("state", "next", "stays", "law", "AIC", "chi-square test")]
        for x in self.holdings:
            test = f"{x.test.verdict}, p = {x.test.p_value:.2g}" if x.test else "none"
            aic = "" if x.aic is None else f"{x.aic:.1f}"
            laws.append((str(x.state), listing(x.targets, 4), str(x.completed), x.law, aic, test))
        numbers = [("parameter", "estimate", "std. error", f"{100 * self._confidence:g}% interval")]
        for name, e in self.estimates.items():
            numbers.append((name, f"{e.value:.6g}", f"{e.standard_error:.3g}", f"{e.low:.4g} to {e.high:.4g}"))
        return "\n\n".join([_extent(self.stays), _table(laws), _table(numbers)])

    def interval(
        self, quantity: str, *, confidence: float | None = None, bootstrap: int = 0, seed: int = 0
    ) -> Estimate:
        """A confidence interval for a quantity, from its derivatives or from this many `bootstrap` resamples."""
        confidence = self._confidence if confidence is None else confidence
        check_confidence(confidence)
        if not all(isinstance(n, Integral) and n >= 0 for n in (bootstrap, seed)):
            raise InputError("the number of resamples and the seed must be whole numbers that are not negative")
        if bootstrap and (bootstrap + 1) * (1 - confidence) < 2 - 1e-9:
            raise InputError(
                f"{bootstrap} resamples are too few for this confidence; take about {50 / (1 - confidence):.0f}"
            )
        if not np.isfinite(value := float(solve(self, quantity))):
            raise NoResultError(f"{quantity} is infinite in the fitted model, so it has no interval")
        if bootstrap:
            draws = self._resampled(quantity, bootstrap, np.random.default_rng(seed))
            low, high = np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], method="weibull")
            return Estimate(value, float(np.std(draws, ddof=1)), float(low), float(high), confidence)
        variance = 0.0
        for block in self._blocks:
            shifts = np.array([self._shift(quantity, name, x) for name, x in block.estimates.items()])
            variance += shifts @ block.correlation @ shifts
        return normal_estimate(value, max(variance, 0) ** 0.5, _scale(parse(quantity)), confidence)

    def _shift(self, quantity: str, name: str, estimate: Estimate) -> float:
        """The derivative by a parameter, times its standard error."""
        if self.parameters[name].is_definition or not estimate.standard_error:
            return 0.0
        with suppress(NoResultError):
            return float(solve(self, f"diff({quantity}, {name})", "numeric", digits=6)) * estimate.standard_error
        # A derivative that is out of reach, such as that of R(t) by a shape, is differenced.
        step = min(estimate.standard_error, abs(estimate.value) or np.inf) / 100
        above, below = (
            float(solve(self, quantity, "numeric", values={name: rounded(estimate.value + h)})) for h in (step, -step)
        )
        return (above - below) / (2 * step) * estimate.standard_error

    def _resampled(self, quantity: str, count: int, rng: np.random.Generator) -> list[float]:
        draws, lost = [], 0
        for _ in track(range(count), "bootstrap"):
            try:
                values: dict[str, Any] = {}
                for block in self._blocks:
                    again = block.again([self.stays._samples[i].reweighted(rng) for i in block.states])
                    values |= zip(block.estimates, map(rounded, again), strict=True)
                values = {name: x for name, x in values.items() if not self.parameters[name].is_definition}
                draws.append(float(solve(self, quantity, "numeric", values=values)))
            except NoResultError as error:
                if (lost := lost + 1) > _MOST_LOST * count:
                    raise NoResultError(f"{quantity}: too many resamples of the bootstrap fail ({error})") from None
        if lost:
            warn(f"{quantity}: {lost} of {count} resamples could not be fitted and are left out")
        return draws


def _scale(node: Node) -> Scale:
    """Logit for a chance or its complement, log for any other quantity that is never negative."""
    if node.kind == "sum" and [(x.kind, x.text) for x in node.args] == [("number", "1"), ("negative", "")]:
        return "logit" if _scale(node.args[1].args[0]) == "logit" else "linear"
    if node.kind != "name" or node.text.startswith(_SIGNED):
        return "linear"
    return "logit" if (node.text in _CHANCES and not node.tilde) or node.text.startswith("p_") else "log"


def _fitted(arguments: dict[str, Any], stays: Stays, blocks: list[Block], confidence: float) -> FittedModel:
    model = FittedModel(**arguments)
    model.__dict__.update(stays=stays, _blocks=blocks, _confidence=confidence)
    return model


def _table(rows: list[Any]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _extent(stays: Stays) -> str:
    total = f"{stays._durations.sum():.6g} {stays.time_unit}".strip()
    unfinished = np.sum(stays._ends == UNFINISHED)
    return f"{len(stays)} stays in {len(stays.states)} states, {unfinished} unfinished; total time {total}"


def _state(stays: Stays, name: object) -> State:
    """Spelt as freely as in the log."""
    state = as_state(tidy(name))
    alike = [i for i in stays.states if folded(i) == folded(state)]
    if state not in stays.states and len(alike) != 1:
        raise InputError(f"the log has no state '{state}'{suggestion(state, stays.states)}")
    return state if state in stays.states else alike[0]


def _states(stays: Stays, names: Any, what: str) -> list[State] | None:
    if names is None:
        return None
    with place(what):
        return [
            _state(stays, x) for x in (names if isinstance(names, Iterable) and not isinstance(names, str) else [names])
        ]


def _start(stays: Stays, down: Iterable[State]) -> dict[State, sp.Expr]:
    """The shares of the units' first states; without units, the first working state on record."""
    failed = [stays.states.index(i) for i in down]
    firsts = stays._firsts if stays._firsts.size else stays._origins[[np.argmax(~np.isin(stays._origins, failed))]]
    if np.isin(firsts, failed).any():
        warn("some records start in a down state, which counts as a failure at time 0; --initial chooses the start")
    return {stays.states[k]: sp.Rational(n, len(firsts)) for k, n in sorted(Counter(firsts.tolist()).items())}


def fit(
    log: Any,
    law: Any = "exponential",
    *,
    up: Iterable[State] | State | None = None,
    down: Iterable[State] | State | None = None,
    initial: State | None = None,
    laws: Mapping[Any, Any] | None = None,
    method: str = "likelihood",
    pooled: bool = False,
    shape: float | None = None,
    confidence: float = 0.95,
    title: str = "Model fitted to an operations log",
    **reading: Any,
) -> FittedModel:
    """A model from a file, a data frame, rows or paths. `data.read_log` reads them, and takes the other keywords.

    The `law` is "exponential"; or that of holding times: "erlang", "gamma", "weibull", "lognormal", or "auto" to
    choose by AIC; or that of racing clocks: "rayleigh", "weibull-race", "gompertz" or an `HClass`, whose `shape`
    may be known. `laws` gives some states another. The `method` is "likelihood" or "moments". With `pooled`, a
    holding time does not depend on the next state.
    """
    check_confidence(confidence)
    if up is not None and down is not None:
        raise InputError("give down or up, not both: each state is one or the other")
    if isinstance(log, Stays) and reading:
        raise InputError(f"these stays have been read already; give {listing(reading)} to read_log")
    stays = log if isinstance(log, Stays) else read_log(log, **reading)
    with place(str(log)) if isinstance(log, str | os.PathLike) else nullcontext():
        working, failed = _states(stays, up, "up"), _states(stays, down, "down")
        failed = failed if working is None else [i for i in stays.states if i not in working]
        with place("initial"):
            start = _start(stays, failed or ()) if initial is None else _state(stays, initial)
        with place("law"):
            own = {_state(stays, i): choice for i, choice in (laws or {}).items()}
        assembly = Assembly(stays, method, pooled, shape, confidence)
        blocks = assembly.blocks(law, own)
        _caution(assembly, [holding for block in blocks for holding in block.holdings], law == "auto")
        sentences = [f"Fitted by {method} to {_extent(stays)}", *assembly.notes]
        arguments = {
            "transitions": {arrow: way for block in blocks for arrow, way in block.arrows.items()},
            "parameters": {name: x for block in blocks for name, x in block.parameters.items()},
            # A state that is only entered has a label, which shows that it is no misspelling of another.
            "states": {i: stays.labels.get(i, "" if x.targets else "never left") for i, x in stays._samples.items()},
            "description": " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences),
        }
        arguments |= {"down": failed, "initial": start, "title": title, "time_unit": stays.time_unit}  # type: ignore[dict-item]
        return _fitted(arguments, stays, blocks, confidence)


def _caution(assembly: Assembly, holdings: list[Holding], chosen: bool) -> None:
    if few := [x.state for x in holdings if x.completed < LEAST]:
        assembly.note(f"{naming(few)}: too little data to rely on, with fewer than {LEAST} completed stays")
    for i in dict.fromkeys(x.state for x in holdings if x.law != "exponential"):
        if (unseen := assembly.samples[i].unseen) > MOST_UNSEEN:
            assembly.note(
                f"state {i}: about {unseen:.0%} of stays outlast the longest seen, so means rest on the law's tail"
            )
    if poor := dict.fromkeys(x.state for x in holdings if x.test and x.test.verdict == "rejected"):
        assembly.note(f"{naming(poor)}: the chi-square test rejects the law" + "; try --law auto" * (not chosen))
