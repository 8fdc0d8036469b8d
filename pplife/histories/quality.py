"""Checks for records that are possible but doubtful."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array
from pplife.histories.children import child_findings
from pplife.histories.covariates import special_codes
from pplife.histories.findings import Finding, finding
from pplife.histories.records import Records
from pplife.transitions import START_AGE
from pplife.wording import Call, Option, Phrase, listing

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
    years_ago = (records.interview[mother] - records.births) // 12
    return findings + child_findings(records) + _heaping(records) + _displacement(years_ago)


def _excess(count: int, expected: float, threshold: float) -> bool:
    """Whether a count is high by more than `threshold`, and by more than chance."""
    return bool(count > threshold * expected and count > expected + 4 * np.sqrt(expected + 1))


def _pattern(
    column: str, problem: str, count: int, unit: str, advice: str, detail: str = ""
) -> list[Finding]:
    return [Finding("suspicious", column, problem, count, unit, "", (advice,), detail)]


def _heaping(records: Records) -> list[Finding]:
    findings = []
    age = (records.interview - records.born) // 12
    # Whole five-year blocks centred on a round age, so that a sloping pyramid is no heap.
    low, high = max(23, 5 * ((age.min() + 6) // 5) - 2), 5 * ((age.max() - 2) // 5) + 2
    adults = age[(age >= low) & (age <= high)]
    round_ages = int((adults % 5 == 0).sum())
    if _excess(round_ages, len(adults) / 5, 1.25):
        index = 500 * round_ages / len(adults)
        problem, advice = "Heaping on ages ending in 0 or 5", "Single-year rates will be rough."
        detail = f"Whipple's index {index:.0f}; 100 is none"
        findings += _pattern("born", problem, round_ages, "woman", advice, detail)
    months = np.bincount((records.births - 1) % 12, minlength=12)
    if _excess(int(months.max()), months.sum() / 12, 1.5):
        problem = f"Heaping of births on calendar month {months.argmax() + 1}"
        advice = "If that month stands for 'unknown', leave it blank so that it is imputed."
        findings += _pattern("births", problem, int(months.max()), "birth", advice)
    return findings


def _displacement(years_ago: Array) -> list[Finding]:
    """Interviewers move births out of the years that bring extra questions; mothers round."""
    counts = np.bincount(years_ago, minlength=17)
    findings = []
    for year in (3, 5, 6, 10, 15):
        expected = (counts[year - 1] + counts[year + 1]) / 2
        if _excess(int(counts[year]), expected, 1.1):
            problem = f"Heaping or displacement of births {year} years before the interview"
            detail = f"{counts[year - 1]:,} the year after, {counts[year + 1]:,} the year before"
            advice = "Windows that end near that year may be biased; try one that spans it."
            findings += _pattern("births", problem, int(counts[year]), "birth", advice, detail)
    return findings
