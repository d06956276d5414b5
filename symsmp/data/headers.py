"""Which row of a table is the header of a log, and which column has which role."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symsmp.data.cells import is_blank
from symsmp.errors import InputError, listing, suggestion

# For each role the names that stand for it, the surest first.
ROLES = {
    "from": ("from", "from state", "state from", "source", "origin", "state"),
    "to": ("to", "to state", "state to", "next", "next state", "target", "destination"),
    "duration": ("duration", "holding time", "sojourn", "sojourn time", "stay", "time in state"),
    "unit": ("unit", "unit id", "asset", "asset id", "machine", "machine id", "equipment", "device", "run", "path"),
    "time": ("time", "timestamp", "time stamp", "datetime", "date time", "date", "t"),
    "state": ("state", "status", "new state"),
    "value": ("value", "load", "level", "signal", "performance", "power", "speed", "output"),
}
_UNIT_OF_MEASURE = re.compile(r"(.+?)\s*[(\[](.*)[)\]]|(.+) (?:in )?(s|sec|seconds|min|minutes|h|hrs|hours|d|days)")


def _folded(name: Any) -> str:
    return " ".join(re.sub(r"[_#*\-.:]", " ", unicodedata.normalize("NFKC", str(name))).casefold().split())


def heading(name: Any) -> tuple[str, str]:
    """The name and the unit of measure in "Duration (h)"."""
    found = _UNIT_OF_MEASURE.fullmatch(_folded(name))
    return (found[1] or found[3], found[2] or found[4] or "") if found else (_folded(name), "")


@dataclass(frozen=True)
class Layout:
    """Which columns are sought. `given` has the caller's names for some roles."""

    given: Mapping[str, str]
    is_signal: bool = False
    has_step: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.given, Mapping):
            raise InputError('columns maps roles to names, as in {"duration": "hours"}')
        for role in self.given.keys() - ROLES.keys():
            raise InputError(f"columns: unknown role '{role}'{suggestion(role, ROLES)}")

    def _places(self, role: str, header: Sequence[Any]) -> list[int]:
        if role in self.given:
            return [k for k, name in enumerate(header) if _folded(name) == _folded(self.given[role])]
        taken = {_folded(name) for name in self.given.values()}
        names = [None if _folded(name) in taken else heading(name)[0] for name in header]
        return next(([k for k, name in enumerate(names) if name == word] for word in ROLES[role] if word in names), [])

    def match(self, header: Sequence[Any]) -> dict[str, list[int]] | None:
        """The places of each role, if this row is the header of a log."""
        found = {role: places for role in ROLES if (places := self._places(role, header))}
        kinds = [("from", "to", "duration"), ("time", "state")]
        if self.is_signal:
            kinds = [("value",) if self.has_step else ("time", "value")]
            used = {k for role in ("time", "unit") for k in found.get(role, ())}
            others = [k for k, name in enumerate(header) if k not in used and not is_blank(name)]
            if "value" not in found and "value" not in self.given and "time" in found and len(others) == 1:
                found["value"] = others
        for needed in kinds:
            roles = {role: found[role] for role in (*needed, "unit") if role in found}
            if roles.keys() >= {*needed, *self.given}:
                days = [k for k, name in enumerate(header) if _folded(name) == "date"]
                return roles | ({"date": days} if days and roles.get("time", days) != days else {})
        return None

    def refusal(self, rows: Iterable[Sequence[Any]]) -> InputError:
        def likeness(row: Sequence[Any]) -> tuple[int, int]:
            return sum(bool(self._places(role, row)) for role in ROLES), sum(not is_blank(cell) for cell in row)

        best = max(rows, key=likeness, default=())
        names = [str(cell).strip()[:40] for cell in best if not is_blank(cell)]
        if not names:
            return InputError("the log is empty")
        for role, name in self.given.items():
            if not self._places(role, best):
                return InputError(f"there is no column '{name}'{suggestion(name, names)}")
        wanted = (
            "a signal needs the columns time and value, or value and --step"
            if self.is_signal
            else "a log needs the columns from, to and duration, or time and state, or time and value with --levels"
        )
        return InputError(
            f"no header found among {listing(map(repr, names), 10)}: {wanted}; "
            "give other names with --from-column, --time-column and the like (columns= in Python)"
        )
