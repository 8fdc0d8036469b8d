"""What the checks find, and the report that lists it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import Literal

import pandas as pd

from pplife.arrays import Array
from pplife.wording import bullet, counted, listing

Severity = Literal["impossible", "suspicious"]


@dataclass(frozen=True)
class Finding:
    severity: Severity
    column: str
    problem: str
    count: int
    unit: str
    examples: str
    advice: str

    def __str__(self) -> str:
        examples = f" ({self.examples})" if self.examples else ""
        count = counted(self.count, self.unit)
        return f"{self.problem} [{self.column}]: {count}{examples}. {self.advice}"


def finding(
    severity: Severity, column: str, problem: str, ids: Array, advice: str, unit: str = "woman"
) -> list[Finding]:
    """A finding about the records with these ids; none if there are no such records."""
    if not len(ids):
        return []
    examples = "id " + listing(pd.unique(ids[:1000]))
    return [Finding(severity, column, problem, len(ids), unit, examples, advice)]


@dataclass(frozen=True, repr=False)
class QualityReport:
    """Every problem found in a set of histories. Print it, or take `to_frame()`."""

    _summary: str
    _findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        """True if the input had no impossible record."""
        return all(item.severity != "impossible" for item in self._findings)

    def to_frame(self) -> pd.DataFrame:
        """A row per problem: severity, column, problem, count, unit, examples, advice."""
        columns = [item.name for item in fields(Finding)]
        return pd.DataFrame([asdict(item) for item in self._findings], columns=columns)

    def __repr__(self) -> str:
        lines = [self._summary]
        for severity in ("impossible", "suspicious"):
            found = [str(item) for item in self._findings if item.severity == severity]
            lines += ["", f"{severity.capitalize()}:{'' if found else ' nothing found.'}"]
            lines += [bullet(text) for text in found]
        return "\n".join(lines)
