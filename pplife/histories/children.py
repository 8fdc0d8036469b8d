"""Each child's sex and death. They are judged only when an analysis uses them.

In `Records.children`, "sex" is SON or DAUGHTER, and "died" is a date or NEVER. Either may be
UNKNOWN, and so may "interval", the completed months since the birth before, by the day. A census
has only "has_died", of which the sum for each mother is right, and not which children they are.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError, warn
from pplife.histories.calendars import month_label
from pplife.histories.findings import Finding, finding
from pplife.histories.records import NEVER, UNKNOWN, Records
from pplife.histories.reporting import Reporting, surveys_in
from pplife.notes.phrases import Call, Count, Option, Phrase, Text, counted, listing
from pplife.notes.record import Note, note

DAUGHTER, SON = 0, 1
IN_USE = "in use"  # the key under which an analysis keeps the column that it needs
UNKNOWN_DATE = 9998
_MOSTLY_UNKNOWN = 0.5  # share of births; beyond it a code has been misread, or the question skipped
_MANY_UNDATED = 0.1  # for each dated death; mortality may then be too low by its standard error
_HARMLESS = 0.01  # a fall in mean children that is less than a large survey's standard error
_AS_AGES = Phrase(
    "If the column holds ages at death, say so with {}.",
    Call("died=pplife.Age(column, unit='months')", "--died-age months"),
)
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
    for name in filter(_NAMES.__contains__, records.children):
        values = records.children[name]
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
    if counts := Reporting.of(records).odd_sex_ratio:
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
                "from a census cannot have it.",
                _NAMES[name],
                _SOURCES[name],
            )
        )
    if records.has_undated_births:
        raise DataError(
            f"The {_NAMES[name]} of the children born before a woman's entry is not known, where "
            f"only their number is.",
            "List those births too, or keep only the women who entered childless.",
        )
    records, notes = _without_surveys_lacking(records, name, missing)
    values, mother = records.children[name].copy(), records.mother
    why = records.about.unreadable.get(name, ())
    if name == "sex" and (counts := Reporting.of(records).odd_sex_ratio):
        notes.append(warn(note("odd-sex-ratio", counts=counts)))
    for problem, wrong in _impossible_deaths(records).items() if name == "died" else ():
        if wrong.any() and missing == "raise":
            raise DataError(
                f"{problem} in 'died' for {counted(int(wrong.sum()), 'birth')} (id "
                f"{listing(records.id[mother[wrong]])}), such as {month_label(values[wrong][0])}.",
                _AS_AGES,
                Phrase(
                    "Correct the dates, or pass {} to leave those women out.",
                    Option("missing", "drop"),
                ),
            )
        values[wrong] = UNKNOWN
    unknown = values == UNKNOWN
    if unknown.any() and (unknown.all() or (name == "died" and (values[~unknown] == NEVER).all())):
        raise DataError(
            f"No child has a usable {_NAMES[name]}.",
            *why,
            *[_AS_AGES] * (name == "died"),
            Phrase("It needs {}.", _SOURCES[name]),
        )
    records = replace(records, children={IN_USE: values})
    if not unknown.any():
        return records, notes
    mothers = np.unique(mother[unknown])
    births, women = Count(int(unknown.sum()), "birth"), Count(len(mothers), "woman")
    counts_as = "not a son" if name == "sex" else "alive"
    if unknown.mean() > _MOSTLY_UNKNOWN:
        raise DataError(
            f"The child's {_NAMES[name]} ({name!r}) is unknown for {births} (id "
            f"{listing(records.id[mothers])}), which is most of them. Neither leaving them out nor "
            "guessing would give a true result.",
            *why,
            Phrase("It needs {}.", _SOURCES[name]),
        )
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
        kept, reweighted = _without_mothers(records, mothers)
        return kept, [
            *notes,
            warn(note("mothers-reweighted", what=_NAMES[name])),
        ] if reweighted else notes
    if name == "died":
        values[unknown] = NEVER
        if unknown.sum() > _MANY_UNDATED * (deaths := int((values != NEVER).sum())):
            notes.append(warn(note("undated-deaths", births=births, deaths=Count(deaths, "death"))))
    guessed = note("unknown-children-kept", births=births, what=_NAMES[name], counts_as=counts_as)
    return records, [*notes, guessed]


def _without_surveys_lacking(
    records: Records, name: str, missing: str
) -> tuple[Records, list[Note]]:
    """A pooled survey that never asked cannot be mended woman by woman."""
    known = np.bincount(records.mother, records.children[name] != UNKNOWN, len(records))
    surveys = surveys_in(records)
    lacking = [survey for survey, rows in surveys.items() if not known[rows].any()]
    if not 0 < len(lacking) < len(surveys):
        return records, []
    named = listing(map(repr, lacking))
    if missing == "raise":
        raise DataError(
            f"The survey {named} does not have each child's {_NAMES[name]}.",
            Phrase("Pass {} to leave that survey out.", Option("missing", "drop")),
        )
    rows = np.sort(np.concatenate([surveys[survey] for survey in surveys if survey not in lacking]))
    return records.take(rows), [
        warn(note("survey-without-children", surveys=named, what=_NAMES[name]))
    ]


def _without_mothers(records: Records, mothers: Array) -> tuple[Records, bool]:
    """The other women, and whether they were weighted up to stand for those mothers.

    The more births a woman has, the likelier it is that one of them lacks an answer.
    """
    keep = np.ones(len(records), dtype=bool)
    keep[mothers] = False
    kept, weight = records.take(np.flatnonzero(keep)), records.weight
    mean = np.average(records.parity, weights=weight)
    if np.average(kept.parity, weights=kept.weight) >= (1 - _HARMLESS) * mean:
        return kept, False
    kept_weight = weight * keep
    for rows in surveys_in(records).values():
        # Those with more births than any woman who is left join the highest number that is.
        parity = np.minimum(records.parity[rows], records.parity[rows][keep[rows]].max(initial=0))
        raising = ratio(
            np.bincount(parity, weight[rows]), np.bincount(parity, kept_weight[rows]), 1
        )
        kept_weight[rows] *= raising[parity]
    return replace(kept, weight=kept_weight[keep]), True


def _impossible_deaths(records: Records) -> dict[str, Array]:
    if (died := records.children.get("died")) is None:
        return {}
    dated = (died != UNKNOWN) & (died != NEVER)
    return {
        "Death before the child's birth": dated & (died < records.births),
        "Death after the interview": dated & (died > records.interview[records.mother]),
    }
