"""The records that cannot be true, all found at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.histories.calendars import month_label
from pplife.histories.findings import Finding, finding
from pplife.histories.records import MAX_BIRTHS
from pplife.histories.survey_design import Units
from pplife.notes.phrases import POOL, Call, Option, Phrase, Text, listing
from pplife.readers.draft import Dated, Draft

INTERVIEW_AGES = (8, 110)


def impossible_records(
    draft: Draft, dated: Dated, psu: Units | None, stratum: Units | None
) -> tuple[list[Finding], Array]:
    """Every impossible record at once, and a mask of the women concerned."""
    ids, mother = draft.id.to_numpy(), draft.mother
    findings = list(draft.findings)
    refused = np.zeros(len(ids), dtype=bool) if draft.refused is None else draft.refused.copy()

    def refuse(
        women: Array,
        column: object,
        problem: str,
        *advice: Text,
        values: Iterable[object] = (),
        has_cure: bool = False,
    ) -> None:
        rows = np.flatnonzero(women) if women.dtype == bool else np.unique(women)
        refused[rows] = True
        named = np.array([f"row {row + 1}" if pd.isna(ids[row]) else ids[row] for row in rows[:6]])
        shown = np.concatenate([named.astype(object), np.resize(named, len(rows) - len(named))])
        if example := listing(values, 3):
            advice = (f"It has values such as {example}.", *advice)
        findings.extend(
            finding("impossible", str(column), problem, shown, *advice, has_cure=has_cure)
        )

    def months(dates: Array) -> Iterable[str]:
        return map(month_label, dates[:1])

    no_id = draft.id.isna().to_numpy()
    refuse(no_id, draft.id.name, "Missing id", "Give each woman an id.")
    repeated = draft.id.duplicated(keep=False).to_numpy() & ~no_id
    refuse(
        repeated,
        draft.id.name,
        "Repeated id",
        "Give each woman one row and her own id.",
        Phrase("Join several surveys with {}.", POOL),
    )

    forms = (
        "Give a century month code, or a date from 1500 on such as 1990-03-25; 9998 is no date.",
        Phrase("For another form, pass {}.", Option("date_format")),
    )
    no_event = Option("no_event")
    codes = (*forms, Phrase("If a code means 'no such event', name it in {}.", no_event))
    born, interview, births = dated.born, dated.interview, dated.births
    refuse(
        np.isnan(interview),
        draft.interview.name,
        "Interview date missing, unreadable or without a month",
        *forms,
        Phrase("One date for everyone can be given as {}.", Option("interview", "2011-10")),
        values=map(repr, draft.interview.unreadable),
    )
    refuse(
        np.isnan(draft.born.first),
        draft.born.name,
        "Her own birth date is unknown",
        *forms,
        values=map(repr, draft.born.unreadable),
    )
    age = (interview - born) / 12
    refuse(
        odd := (age < INTERVIEW_AGES[0]) | (age > INTERVIEW_AGES[1]),
        draft.born.name,
        f"Age at interview under {INTERVIEW_AGES[0]} or over {INTERVIEW_AGES[1]}",
        "Check both dates.",
        Phrase(
            "Years without months, which look like century month codes, need {}.",
            Option("date_format", "years"),
        ),
        Phrase("Solar Hijri years need {}.", Option("calendar", "solar_hijri")),
        Phrase("A column of ages goes in {} as a {}.", Option("born"), Call("pplife.Age")),
        values=(f"{years:.0f}" for years in age[odd][:1]),
    )
    name = draft.births.name
    refuse(
        mother[np.isnan(draft.births.first)],
        name,
        "Birth with an unknown date",
        *codes,
        "If only the month is unknown, give the year alone, or 99 as the month.",
        values=map(repr, draft.births.unreadable),
    )
    refuse(
        mother[births <= born[mother]],
        name,
        "Birth before the mother's own birth",
        "Check both dates.",
        Phrase("If a code such as 0 means 'no birth', name it in {}.", no_event),
        values=months(births[births <= born[mother]]),
    )
    late = births > interview[mother]
    refuse(
        mother[late],
        name,
        "Birth after the interview",
        "Check both dates.",
        values=months(births[late]),
    )
    refuse(
        np.bincount(mother, minlength=len(ids)) > MAX_BIRTHS,
        draft.id.name,
        f"More than {MAX_BIRTHS} births",
        "Check that the id names a woman, not a household or a cluster.",
    )
    if draft.married is not None and dated.married is not None:
        name = draft.married.name
        refuse(
            draft.married.unknown,
            name,
            "Marriage with an unknown date",
            *codes,
            Phrase("To keep these women, leave marriage out with {}.", Option("married", False)),
            has_cure=not draft.about.from_census,
            values=map(repr, draft.married.unreadable),
        )
        refuse(
            early := dated.married < born + (12 if draft.married.origin == "born" else 0),
            name,
            "Marriage before her own birth, or at age 0",
            "Leave the date blank for women who never married.",
            Phrase("Or name their code in {}.", no_event),
            values=months(dated.married[early]),
        )
        late = dated.married > interview
        refuse(
            late,
            name,
            "Marriage after the interview",
            "Check both dates.",
            values=months(dated.married[late]),
        )
    if draft.weight is not None:
        weight, name = draft.weight.to_numpy(), draft.weight.name
        refuse(
            np.isnan(weight),
            name,
            "Weight missing or unreadable",
            "Give each woman a weight.",
            values=map(repr, draft.weight.attrs.get("unreadable", ())),
        )
        refuse(
            weight < 0,
            name,
            "Negative weight",
            "Weights must be zero or more.",
            values=weight[weight < 0][:1],
        )
    for column in draft.factors.values():
        wrong = ~(column.to_numpy() >= 1)
        refuse(
            wrong,
            column.name,
            "All-women factor missing or below 1",
            "Check the column.",
            values=column.attrs.get("unreadable") or column[wrong][:1],
        )
    for group, columns, what in ((psu, draft.psu, "PSU"), (stratum, draft.stratum, "stratum")):
        if group is not None:
            refuse(
                group.codes < 0, columns[0].name, f"Missing {what}", f"Give each woman her {what}."
            )
    return findings, refused
