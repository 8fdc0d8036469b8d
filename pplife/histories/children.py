"""Each child's sex and death. They are judged only when an analysis uses them.

In `Records.children`, "sex" is SON or DAUGHTER, and "died" is a date or NEVER. Either may be
UNKNOWN.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, warn
from pplife.histories.calendars import month_label
from pplife.histories.findings import Finding, finding
from pplife.histories.records import NEVER, UNKNOWN, Records
from pplife.notes.record import Note, note
from pplife.wording import Count, Option, Phrase, Text, counted, listing

DAUGHTER, SON = 0, 1
IN_USE = "in use"  # the key under which an analysis keeps the column that it needs
UNKNOWN_DATE = 9998
_USUAL_SHARES = 0.47, 0.56  # of sons; 89 to 127 boys per 100 girls
_NAMES = {"sex": "sex", "died": "death"}
_SOURCES = {
    "sex": Phrase(
        "b4 in a DHS file, BH3 in MICS, or in another table the column that {} names", Option("sex")
    ),
    "died": Phrase(
        "b5 and b7 in a DHS file, BH5 and BH9C in MICS, or in another table the column that {} "
        "names",
        Option("died"),
    ),
}


def child_columns(records: Records) -> dict[str, Any]:
    """As `BirthHistories.births` shows them."""
    columns: dict[str, Any] = {}
    if (sex := records.children.get("sex")) is not None:
        codes = np.select([sex == SON, sex == DAUGHTER], [0, 1], -1)
        columns["sex"] = pd.Categorical.from_codes(codes, ["male", "female"])
    if (died := records.children.get("died")) is not None:
        columns["died"] = np.select([died == NEVER, died == UNKNOWN], [np.nan, UNKNOWN_DATE], died)
    return columns


def child_findings(records: Records) -> list[Finding]:
    findings, ids = [], records.id[records.mother]
    for name, values in records.children.items():
        advice: list[Text] = [*records.about.unreadable.get(name, ())]
        advice.append(Phrase("An analysis of it needs {}.", Option("missing")))
        problem = f"Child's {_NAMES[name]} unknown"
        findings += finding(
            "suspicious", name, problem, ids[values == UNKNOWN], *advice, unit="birth"
        )
    for problem, wrong in _impossible_deaths(records).items():
        findings += finding(
            "suspicious", "died", problem, ids[wrong], "Check both dates.", unit="birth"
        )
    if counts := _odd_sex_ratio(records):
        problem, advice = "An implausible sex ratio at birth", ["Check the codes."]
        findings.append(
            Finding("suspicious", "sex", problem, len(ids), "birth", "", (*advice,), counts)
        )
    return findings


def with_child(records: Records, name: str, missing: str) -> tuple[Records, list[Note]]:
    """The records that an analysis of the children's "sex" or "died" can use, and notes."""
    if name not in records.children:
        raise DataError(
            Phrase(
                "These histories do not have each child's {}. That needs {}. Histories rebuilt "
                "from a "
                "census cannot have it.",
                _NAMES[name],
                _SOURCES[name],
            )
        )
    values, mother, notes = records.children[name].copy(), records.mother, []
    why = records.about.unreadable.get(name, ())
    if name == "sex" and (counts := _odd_sex_ratio(records)):
        notes.append(warn(note("odd-sex-ratio", counts=counts)))
    for problem, wrong in _impossible_deaths(records).items() if name == "died" else ():
        if wrong.any() and missing == "raise":
            raise DataError(
                f"{problem} in 'died' for {counted(int(wrong.sum()), 'birth')} (id "
                f"{listing(records.id[mother[wrong]])}), such as {month_label(values[wrong][0])}.",
                Phrase(
                    "Give the date or the age at death, or pass {} to leave those women out.",
                    Option("missing", "drop"),
                ),
            )
        values[wrong] = UNKNOWN
    unknown = values == UNKNOWN
    if unknown.any() and (unknown.all() or (name == "died" and (values[~unknown] == NEVER).all())):
        raise DataError(
            f"No child has a usable {_NAMES[name]}.", *why, Phrase("It needs {}.", _SOURCES[name])
        )
    records = replace(records, children={IN_USE: values})
    if not unknown.any():
        return records, notes
    mothers = np.unique(mother[unknown])
    births, women = Count(int(unknown.sum()), "birth"), Count(len(mothers), "woman")
    counts_as = "not a son" if name == "sex" else "alive"
    if missing == "raise":
        raise DataError(
            f"The child's {_NAMES[name]} ({name!r}) is unknown for {births} (id "
            f"{listing(records.id[mothers])}).",
            *why,
            Phrase(
                "Pass {} to leave their mothers out, or {} to count each as {}.",
                Option("missing", "drop"),
                Option("missing", "level"),
                counts_as,
            ),
        )
    if missing == "drop":
        notes.append(note("unknown-children-dropped", women=women, what=_NAMES[name]))
        return records.take(np.setdiff1d(np.arange(len(records)), mothers)), notes
    if name == "died":
        values[unknown] = NEVER
    kept = note("unknown-children-kept", births=births, what=_NAMES[name], counts_as=counts_as)
    return records, [*notes, kept]


def _impossible_deaths(records: Records) -> dict[str, Array]:
    if (died := records.children.get("died")) is None:
        return {}
    dated = (died != UNKNOWN) & (died != NEVER)
    return {
        "Death before the child's birth": dated & (died < records.births),
        "Death after the interview": dated & (died > records.interview[records.mother]),
    }


def _odd_sex_ratio(records: Records) -> str | None:
    sex = records.children.get("sex", np.zeros(0))
    sons, daughters = int((sex == SON).sum()), int((sex == DAUGHTER).sum())
    if not (known := sons + daughters):
        return None
    share, slack = sons / known, 1.5 / np.sqrt(known)
    if _USUAL_SHARES[0] - slack <= share <= _USUAL_SHARES[1] + slack:
        return None
    return f"{sons:,} boys and {daughters:,} girls"
