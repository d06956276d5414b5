"""Verdicts on hand derivations."""

from symsmp.checking.sources import check
from symsmp.checking.verdict import Verdict

__all__ = ["Verdict", "check"]
