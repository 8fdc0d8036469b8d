"""What the checks find, and the report that lists it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.notes.phrases import (
    PYTHON,
    Audience,
    Message,
    Option,
    Phrase,
    Text,
    bullet,
    counted,
    listing,
    usable,
)

Severity = Literal["impossible", "suspicious"]


@dataclass(frozen=True)
class Finding:
    severity: Severity
    column: str
    problem: str
    count: int
    unit: str
    examples: str
    advice: tuple[Text, ...]
    detail: str = ""  # figures that go with the problem
    has_cure: bool = False  # its advice keeps the women, so leaving them out is not offered

    @property
    def described(self) -> str:
        return f"{self.problem} ({self.detail})" if self.detail else self.problem

    @property
    def message(self) -> Message:
        examples = f" ({self.examples})" if self.examples else ""
        count = counted(self.count, self.unit)
        return Message(f"{self.described} [{self.column}]: {count}{examples}.", self.advice)

    def for_caller(self, audience: Audience) -> Finding:
        return replace(self, advice=usable(self.advice, audience))


def finding(
    severity: Severity,
    column: str,
    problem: str,
    ids: Array,
    *advice: Text,
    unit: str = "woman",
    has_cure: bool = False,
) -> list[Finding]:
    """A finding about the records with these ids; none if there are no such records."""
    if not len(ids):
        return []
    examples = "id " + listing(pd.unique(ids[:1000]))
    return [Finding(severity, column, problem, len(ids), unit, examples, advice, has_cure=has_cure)]


@dataclass(frozen=True, repr=False)
class QualityReport:
    """Every problem found in a set of histories. Print it, or take `to_frame()`."""

    _summary: Message
    _findings: tuple[Finding, ...]
    _audience: Audience = PYTHON

    @property
    def ok(self) -> bool:
        """True if the input had no impossible record."""
        return all(item.severity != "impossible" for item in self._findings)

    def to_frame(self) -> pd.DataFrame:
        """A row per problem: severity, column, problem, count, unit, examples, advice."""
        rows = [
            (item.severity, item.column, item.described, item.count, item.unit, item.examples)
            for item in self._findings
        ]
        columns = ["severity", "column", "problem", "count", "unit", "examples"]
        advice = [Message("", item.advice).worded(self._audience) for item in self._findings]
        return pd.DataFrame(rows, columns=columns).assign(advice=advice)

    def __repr__(self) -> str:
        lines = [self._summary.worded(self._audience)]
        for severity in ("impossible", "suspicious"):
            messages = [item.message for item in self._findings if item.severity == severity]
            lines += ["", f"{severity.capitalize()}:{'' if messages else ' nothing found.'}"]
            lines += [bullet(message.worded(self._audience)) for message in messages]
        return "\n".join(lines)


def refusal(statement: str, findings: Sequence[Finding], what: str) -> DataError:
    """Of impossible records. It offers to leave out `what` only where nothing would keep them."""
    drop = Phrase("Correct them, or pass {} to leave {} out.", Option("impossible", "drop"), what)
    cures = [] if all(item.has_cure for item in findings) else [drop]
    return DataError(statement, *cures, details=[item.message for item in findings])
