"""Checks for records that are possible but doubtful."""

from __future__ import annotations

import numpy as np

from pplife.histories.children import child_findings
from pplife.histories.covariates import special_codes
from pplife.histories.findings import Finding, finding
from pplife.histories.records import Records
from pplife.histories.reporting import Reporting
from pplife.notes.phrases import Call, Option, Phrase, listing
from pplife.transitions import START_AGE

# A shorter pregnancy rarely ends in a live birth.
SHORTEST_INTERVAL = 7  # months
OLDEST_MOTHER = 55


def suspicious(records: Records) -> list[Finding]:
    mother = records.mother
    ids = records.id[mother]
    age = (records.births - records.born[mother]) // 12
    gap = np.where(mother[1:] == mother[:-1], np.diff(records.births), -1)
    findings = []
    for problem, wrong, advice in (
        (
            f"Birth before age {START_AGE}",
            ids[age < START_AGE],
            f"The life tables move it to age {START_AGE}.",
        ),
        (
            f"Birth at age {OLDEST_MOTHER} or over",
            ids[age >= OLDEST_MOTHER],
            "Check both dates.",
        ),
        (
            f"Birth 1 to {SHORTEST_INTERVAL - 1} months after the one before",
            ids[1:][(gap > 0) & (gap < SHORTEST_INTERVAL)],
            "It is used as given; it may be a twin with a wrong date.",
        ),
        (
            "Fifth or later birth in one month",
            ids[4:][(mother[4:] == mother[:-4]) & (records.births[4:] == records.births[:-4])],
            "Look for repeated rows, or a code read as a date.",
        ),
    ):
        findings += finding("suspicious", "births", problem, wrong, advice, unit="birth")
    if records.married is not None:
        findings += finding(
            "suspicious",
            "married",
            "First birth before or without marriage",
            records.id[records.first_birth < records.married],
            "The life tables date the marriage at that birth.",
            Phrase("{} ignores marriage.", Option("marriage", False, of="Spec")),
        )
        findings += finding(
            "suspicious",
            "married",
            f"Marriage before age {START_AGE}",
            records.id[records.married < records.born + 12 * START_AGE],
            f"The life tables move it to age {START_AGE}.",
        )
    for name, column in records.covariates.items():
        findings += finding(
            "suspicious",
            str(name),
            "Missing covariate",
            records.id[column.isna().to_numpy()],
            Phrase(
                "To use it, pass {} or {}.", Option("missing", "drop"), Option("missing", "level")
            ),
        )
        if column.dtype == float and (codes := special_codes(column)):
            problem = f"Values {listing(codes)}, far above the others, may be codes for 'missing'"
            findings += finding(
                "suspicious",
                str(name),
                problem,
                records.id[column.isin(codes)],
                "They are used as numbers.",
                Phrase("If they are codes, blank them {}.", Call("with assign()", "in the file")),
            )
    reporting = Reporting.of(records)
    return findings + child_findings(records) + _heaping(reporting)


def _pattern(
    column: str, problem: str, count: int, unit: str, advice: str, detail: str = ""
) -> list[Finding]:
    return [Finding("suspicious", column, problem, count, unit, "", (advice,), detail)]


def _heaping(reporting: Reporting) -> list[Finding]:
    findings, counts = [], reporting.years_ago
    if index := reporting.whipple:
        problem, advice = "Heaping on ages ending in 0 or 5", "Single-year rates will be rough."
        detail = f"Whipple's index {index:.0f}; 100 is none"
        findings += _pattern("born", problem, reporting.round_ages[0], "woman", advice, detail)
    if month := reporting.heaped_month:
        problem = f"Heaping of births on calendar month {month}"
        advice = "If that month stands for 'unknown', leave it blank so that it is imputed."
        findings += _pattern("births", problem, int(reporting.months.max()), "birth", advice)
    for year in reporting.heaped_years:
        problem = f"Heaping or displacement of births {year} years before the interview"
        detail = f"{counts[year - 1]:,} the year after, {counts[year + 1]:,} the year before"
        advice = "Windows that end near that year may be biased; try one that spans it."
        findings += _pattern("births", problem, int(counts[year]), "birth", advice, detail)
    return findings
