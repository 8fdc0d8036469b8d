"""Signs, in the data themselves, that the sample is not the one that the method assumes.

Each would give a believable wrong number, so each goes into the notes of every result.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.histories.calendars import month_label
from pplife.histories.findings import Finding, finding
from pplife.histories.records import NEVER, Records, Truncation
from pplife.histories.reporting import SURVEY
from pplife.labels.spelling import fold, plain
from pplife.labels.vocabulary import is_no_value, meaning_of
from pplife.measures import NOTICEABLE_SHARE
from pplife.notes.phrases import TOTAL, Count, Covariate, Level, Option, Phrase, counted, listing
from pplife.notes.record import Note, note

_STRAY = 0.005  # share of the women; fewer contradictions cannot move a figure, and are only listed
_ENOUGH = 100  # women, below which these signs may be chance
# Fieldwork has been paused for a year; rounds of a survey lie further apart.
_BARREN_YEARS = 300  # lived at ages 20-34 before any listed birth
_LEAST_RATE = 0.02  # of births at those ages, where lists that were cut off start
_SEX_COLUMNS = re.compile(r"(respondent.?)?(sex|sexe|sexo|gender|geschlecht)(_gen)?")
_ROUND_GAP = 18  # months without an interview


def _as_last_seen(records: Records) -> Records:
    """A woman who has left is judged by her age at that time."""
    if records.stays is None:
        return records
    left = records.stays.groupby("woman").exit.max().to_numpy()
    return replace(records, interview=np.minimum(records.interview, left))


def selection_doubts(records: Records) -> list[Note]:
    """Whether the women were chosen by marriage or motherhood."""
    records = _as_last_seen(records)
    if len(records) < _ENOUGH or records.has_undated_births:
        return []
    if records.parity.min() > 0:
        return [note("only-mothers")]
    if not records.factors and (column := _unused_factors(records)):
        return [
            note(
                "unused-factors",
                column=column,
                cures=[Phrase("Pass {}.", Option("all_women_factor", column))],
            )
        ]
    if records.factors or not (sign := _ever_married(records)):
        return []
    return [note("ever-married-sample", sign=sign)]


def men_doubts(records: Records) -> list[Note]:
    """A covariate that is named like the person's sex, and shows men."""
    for name in filter(lambda name: _SEX_COLUMNS.fullmatch(fold(name)), records.covariates):
        counts = records.covariates[name].value_counts()
        counts = counts[counts > 0]
        words = {fold(plain(value)): count for value, count in counts.items()}
        men = sum(n for word, n in words.items() if word == "m" or meaning_of(word, ["male"]))
        if men:
            return [
                note(
                    "men-among-women",
                    column=name,
                    sign=Phrase("{} are men", Count(int(men), "row")),
                )
            ]
        if len([word for word in words if not is_no_value(word)]) == 2:
            return [
                note("men-among-women", column=name, sign=f"there are two sexes ({listing(words)})")
            ]
    return []


def _unused_factors(records: Records) -> str | None:
    """A covariate with the name of an all-women factor, which is not 1 for everyone."""
    names = sorted(records.covariates.select_dtypes("number"), key=lambda n: fold(n) != "awfactt")
    factors = (name for name in names if re.fullmatch(r"awfact\w*", fold(name)))
    return next((name for name in factors if records.covariates[name].nunique() > 1), None)


def marriage_doubts(
    records: Records, status: pd.Series, dates: str
) -> tuple[list[Note], list[Finding]]:
    """Where a woman's marital `status`, 1 if she has ever married, contradicts her date."""
    assert records.married is not None
    dated, doubts, findings = records.married < NEVER, [], []
    for wrong, problem, taken in (
        (
            (status == 1).to_numpy() & ~dated,
            "have married but have no date of marriage",
            "never married",
        ),
        (
            (status == 0).to_numpy() & dated,
            "have never married but have a date of marriage",
            "married",
        ),
    ):
        columns, advice = f"{status.name}, {dates}", f"They count as {taken}."
        findings += finding(
            "suspicious", columns, f"Women who {problem}", records.id[wrong], advice
        )
        if wrong.mean() > _STRAY:
            women, ids = Count(int(wrong.sum()), "woman"), listing(records.id[wrong], 3)
            doubts.append(
                note(
                    "marriage-contradicted",
                    status=status.name,
                    women=women,
                    ids=ids,
                    problem=problem,
                    dates=dates,
                    taken=taken,
                )
            )
    return doubts, findings


def _ever_married(records: Records) -> str | None:
    age = (records.interview - records.born) // 12
    if records.married is not None:
        married, young = records.married < NEVER, age < 25
        if married.all():
            return "Every woman has married"
        if young.sum() >= 20 and age.min() < 20 and married[young].mean() > 0.95:
            return f"{married[young].mean():.0%} of the women under 25 have married"
        return None
    teens, older = (age >= 15) & (age < 20), (age >= 25) & (age < 30)
    if age.min() > 16 or teens.sum() < 30:
        return None
    mothers, few = (records.parity[teens] > 0).mean(), teens.sum() < 0.4 * older.sum()
    if mothers > (0.3 if few else 0.45):
        return f"Of the women aged 15-19, {mothers:.0%} are mothers"
    return None


def truncation_of(records: Records) -> Truncation | None:
    """The lists start abruptly, or the women's counts of their children confirm a gap."""
    reported = records.reported
    if len(records.births) < 30 or records.has_undated_births or _childless_entrants(records):
        return None
    mother = records.mother
    longest = (records.interview[mother] - records.births).max()
    since = np.maximum(records.interview - longest, records.births.min())
    since = np.minimum(since, _as_last_seen(records).interview)
    # Ages 20-34, in months from 20, at which each woman's list starts, and two years later.
    start, later = (np.clip(since + months - records.born - 240, 0, 180) for months in (0, 24))
    if start.sum() < 12 * _BARREN_YEARS:
        return None
    certain = reported is not None and (reported > records.parity).mean() > 0.05
    age = records.births - records.born[mother] - 240
    first_births = ((age >= start[mother]) & (age < later[mother])).sum()
    if not certain and 12 * first_births <= _LEAST_RATE * (later - start).sum():
        return None
    return Truncation(int((records.interview - since).min()), int(since.max()), bool(certain))


def history_doubts(records: Records) -> list[Note]:
    """Whether the lists have too few births, or too many."""
    records = _as_last_seen(records)
    reported, column = records.reported, records.about.reported
    if (cut := records.truncation) is not None:
        blank = _blank_counts(records, reported, column)
        return [note("truncated-histories", months=cut.months), *blank]
    if len(records) < _ENOUGH or records.has_undated_births:
        return []
    doubts, most = [], int(records.parity.max())
    counts = np.bincount(records.parity)
    piled = most > 1 and counts[-1] ** 2 > 10 * max(counts[-2], 1) and counts[-1] >= 15
    lost = 0 if reported is None else int((reported > most).sum())
    if piled or lost >= 3:
        sign = f", though {lost:,} report more in {column!r}" if lost else ""
        women, births = Count(int(counts[-1]), "woman"), counted(most, "birth")
        doubts.append(note("births-cut-off", women=women, births=births, reported=sign))
    elif (
        most == 1
        and (older := records.interview - records.born >= 12 * 30) @ records.parity.astype(int)
        >= 30
    ):
        doubts.append(
            note("single-births", mothers=Count(int(records.parity[older].sum()), "mother"))
        )
    elif reported is not None:
        excess, least = (
            np.nan_to_num(records.parity - reported),
            NOTICEABLE_SHARE * len(records.births),
        )
        if -excess[excess < 0].sum() > least:
            women = Count(int((excess < 0).sum()), "woman")
            doubts.append(note("fewer-births-than-reported", women=women, column=column))
        if excess[excess > 0].sum() > least and fold(column) != "v218":  # which counts the living
            women = Count(int((excess > 0).sum()), "woman")
            doubts.append(note("more-births-than-reported", women=women, column=column))
    unasked = _blank_counts(records, reported, column) or _many_childless(records)
    return doubts + unasked + _childless_entrants(records)


def _blank_counts(records: Records, reported: Array | None, column: str) -> list[Note]:
    if reported is None or not (reported == 0).any():
        return []
    blank = int((np.isnan(reported) & (records.parity == 0)).sum())
    many = blank > 0.01 * len(records)
    return [note("blank-counts", women=Count(blank, "woman"), column=column)] if many else []


def _childless_entrants(records: Records) -> list[Note]:
    if records.stays is None:
        return []
    entry = records.stays.groupby("woman").entry.min().to_numpy()
    adults = entry - records.born >= 12 * 25
    if adults.sum() < _ENOUGH / 2 or (records.first_birth < entry)[adults].mean() > 0.02:
        return []
    return [note("childless-entrants", women=Count(int(adults.sum()), "woman"))]


def _many_childless(records: Records) -> list[Note]:
    childless = records.parity == 0
    age = (records.interview - records.born) // 12
    groups = [("women aged 40 or over", age >= 40, 0.45)]
    if records.married is not None:
        groups += [
            ("ever-married women aged 35 or over", (age >= 35) & (records.married < NEVER), 0.3)
        ]
    groups += [(f"women aged {a}-{a + 4}", age // 5 == a // 5, 0.9) for a in range(35, 100, 5)]
    for name, members, most in groups:
        if members.sum() >= _ENOUGH / 2 and (share := childless[members].mean()) > most:
            return [note("many-childless", share=share, who=name)]
    return []


def round_doubts(records: Records, named: Array | None) -> list[Note]:
    """Whether several surveys are in one file. `named` numbers them, if the file names them."""
    months = (
        np.flatnonzero(np.bincount(records.interview - (first := records.interview.min()))) + first
    )
    starts = months[np.r_[True, np.diff(months) > _ROUND_GAP]]
    rounds = np.searchsorted(starts, records.interview, side="right") if named is None else named
    large = np.flatnonzero(np.bincount(rounds) >= _ENOUGH)
    if len(large) < 2:
        return []
    dates = (month_label(records.interview[rounds == number].min()) for number in large)
    seen = np.array(
        [
            np.bincount(
                records.cluster[rounds == number], minlength=records.survey_design.n_clusters
            )
            for number in large
        ]
    )
    shared = int(((seen > 0).sum(axis=0) > 1).sum())
    merged = f", and {counted(shared, 'PSU')} of one were merged with those of another"
    return [
        note(
            "several-surveys",
            count=len(large),
            months=listing(dates),
            merged=merged if shared else "",
        )
    ]


def judged_again(notes: Sequence[Note], subset: Records) -> tuple[Records, list[Note], list[Note]]:
    """A subset, the earlier notes that still hold for it, and the doubts that it newly shows."""
    left = set(subset.covariates[SURVEY]) if SURVEY in subset.covariates else None
    kept = [n for n in notes if not n.source or left is None or n.source in left]
    if left is not None and len(left) == 1:
        kept = [n for n in kept if n.code not in ("pooled-shares", "uneven-weights")]
    if not round_doubts(subset, None):
        kept = [n for n in kept if n.code != "several-surveys"]
    # Its women may merely have had their children late, so their counts must confirm a truncation.
    if subset.truncation is None and (cut := truncation_of(subset)) and cut.certain:
        subset = replace(subset, truncation=cut, truncated=np.ones(len(subset), dtype=bool))
    doubts = men_doubts(subset) + selection_doubts(subset) + history_doubts(subset)
    cured = {"men-among-women", "blank-counts"} - {item.code for item in doubts}
    kept = [item for item in kept if item.code not in cured]
    said = {item.code for item in kept}
    return subset, kept, [item for item in doubts if item.code not in said]


def with_level_factors(records: Records) -> tuple[Records, list[Note]]:
    """Women of a single level take that covariate's all-women factors, not the whole sample's."""
    for name, factors in records.factors.items():
        if name in records.covariates and records.covariates[name].nunique(dropna=False) == 1:
            if np.array_equal(factors, records.factors[TOTAL]):
                continue
            level = Level(name, str(records.covariates[name].iloc[0]))
            used = note("factors-of-level", level=level, covariate=Covariate(name))
            return replace(records, factors={**records.factors, TOTAL: factors}), [used]
    return records, []
