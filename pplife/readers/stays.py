"""Stays under observation, in registers, surveillance sites and panels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.histories.calendars import FIRST_MONTH, month_label
from pplife.histories.findings import Finding, Severity, finding
from pplife.histories.records import MAX_BIRTHS, NEVER
from pplife.notes.phrases import Count, Option, Phrase, Text, listing
from pplife.notes.record import Note, note
from pplife.readers.dates import Dates, joined_to_next
from pplife.readers.draft import Dated, Draft

_STREAM = 4  # of the draws; entries and exits share one, which keeps them in order
_MONTHS = 8192  # more than lie between any two dates


def checked_stays(draft: Draft, dated: Dated) -> tuple[pd.DataFrame, list[Finding], Array]:
    """As `Records.stays`; what is wrong with them; and the women whom that rules out."""
    given, ids = draft.stays, draft.id.to_numpy()
    assert given is not None
    findings: list[Finding] = []
    refused = np.zeros(len(ids), dtype=bool)

    def report(
        severity: Severity,
        column: object,
        problem: str,
        women: Array,
        example: str,
        advice: Text,
        has_cure: bool = False,
    ) -> None:
        refused[women] |= severity == "impossible"
        values = [f"It has values such as {example}."] * bool(example)
        findings.extend(
            finding(
                severity,
                str(column),
                problem,
                ids[np.unique(women)],
                *values,
                advice,
                has_cure=has_cure,
            )
        )

    def months(dates: Dates | None, blank: int, what: str) -> tuple[Array, str]:
        if dates is None:
            return np.full(len(given.woman), blank), what
        advice = Phrase(
            "Give a date; or leave it blank, or name its code in {}.", Option("no_event")
        )
        example = listing(map(repr, dates.unreadable))
        report(
            "impossible",
            dates.name,
            f"Unknown date of {what}",
            given.woman[dates.unknown],
            example,
            advice,
            has_cure=True,
        )
        return np.nan_to_num(dated.draw(dates, given.woman, _STREAM), nan=blank).astype(
            int
        ), dates.name

    (entry, came) = months(given.entry, -NEVER, "entry")
    (exit, left) = months(given.exit, NEVER, "exit")
    parity = np.full(len(entry), np.nan) if given.parity is None else given.parity.to_numpy()
    stays = pd.DataFrame({"woman": given.woman, "entry": entry, "exit": exit, "parity": parity})
    stays = stays.sort_values(["woman", "entry", "exit"], kind="stable")
    if given.exit is not None and given.exit.month_end is not None:
        following = stays.groupby("woman").entry.shift(-1)
        stays["exit"] = joined_to_next(stays.exit, following, given.exit.month_end[stays.index])
    stays = stays.reset_index(drop=True)
    woman, interview = stays.woman.to_numpy(), dated.interview[stays.woman]
    earlier_exit = stays.groupby("woman").exit.shift()
    for severity, column, problem, wrong, advice in (
        (
            "impossible",
            left,
            "Exit before the entry",
            stays.exit < stays.entry,
            "Check both dates.",
        ),
        (
            "impossible",
            came,
            "Entry after the interview",
            stays.entry > interview,
            "Check both dates.",
        ),
        (
            "impossible",
            came,
            "Stays that overlap",
            stays.entry < earlier_exit,
            "Give each stay one row, and end it before her next begins.",
        ),
        (
            "suspicious",
            left,
            "Exit after the interview",
            (stays.exit > interview) & (stays.exit < NEVER),
            "She counts up to the interview.",
        ),
    ):
        dates = stays["entry" if column == came else "exit"][wrong]
        example = listing(map(month_label, dates[dates.abs() < NEVER][:1]))
        report(severity, column, problem, woman[wrong], example, advice)  # type: ignore[arg-type]

    undated = pd.Series(0, index=stays.index)
    if given.parity is not None:
        births = np.sort(
            draft.mother.astype(np.int64) * _MONTHS
            + np.nan_to_num(dated.births - FIRST_MONTH).clip(0)
        )
        listed = np.searchsorted(
            births, woman * _MONTHS + (stays.entry - FIRST_MONTH).clip(0)
        ) - np.searchsorted(births, woman * _MONTHS)
        blank, is_first = stays.parity.isna(), earlier_exit.isna()
        odd = ~blank & ~stays.parity.isin(range(MAX_BIRTHS + 1))
        undated = (stays.parity - listed).groupby(woman).ffill().fillna(0)
        fewer = (undated < undated.groupby(woman).shift(fill_value=0)) & ~odd
        for problem, wrong, advice in (
            (
                "Parity at entry unknown, or no number of births",
                odd | (blank & is_first & (stays.entry > dated.born[woman])),
                "Give the number, with 0 for a childless woman.",
            ),
            (
                "Parity at entry below her earlier births",
                fewer,
                "Count all her births before the month of entry.",
            ),
        ):
            example = listing(f"{x:g}" for x in stays.parity[wrong].dropna()[:1])
            report("impossible", given.parity.name, problem, woman[wrong], example, advice)
    rises = undated > undated.groupby(woman).shift(fill_value=0)
    stays = stays.drop(columns="parity").assign(
        exit=stays.exit.where(stays.exit < interview, NEVER),
        undated=undated.clip(0, MAX_BIRTHS).astype(int),
        dated_from=stays.entry.where(rises, -NEVER).groupby(woman).cummax(),
    )
    return stays, findings, refused


def stay_notes(stays: pd.DataFrame) -> list[Note]:
    notes = [note("stays", stays=Count(len(stays), "stay"))]
    if mothers := stays.woman[stays.undated > 0].nunique():
        notes.append(note("undated-births", women=Count(mothers, "woman")))
    return notes
