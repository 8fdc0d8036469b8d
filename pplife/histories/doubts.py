"""Signs, in the data themselves, that the sample is not the one that the method assumes.

Each would give a believable wrong number, so each goes into the notes of every result.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pplife.arrays import Array
from pplife.histories.calendars import month_label
from pplife.histories.records import NEVER, Records, Truncation
from pplife.wording import TOTAL, counted, listing

_ENOUGH = 100  # women, below which these signs may be chance
_ROUND_GAP = 18  # months without an interview


def selection_doubts(records: Records) -> list[str]:
    """Whether the women were chosen by marriage or motherhood."""
    if len(records) < _ENOUGH:
        return []
    if records.parity.min() > 0:
        return [
            "Every woman has a birth. If childless women were left out, all rates are too high: "
            "include them."
        ]
    if records.factors or not (sign := _ever_married(records)):
        return []
    return [
        f"{sign}, so this seems to be a sample of ever-married women. Its rates are then far above "
        "those of all women. Include the never-married, or give all-women factors (awfactt in a "
        "DHS file); marital rates need neither."
    ]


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


def truncation_of(records: Records, reported: Array | None) -> Truncation | None:
    """`reported` holds the women's own counts of their children, or lower bounds."""
    if len(records.births) < 30:
        return None
    longest = (records.interview[records.mother] - records.births).max()
    since = np.maximum(records.interview - longest, records.births.min())
    # Years lived at ages 20-34 before any listed birth; no population spends so many childless.
    barren = np.clip(since - records.born - 240, 0, 180).sum() / 12
    if barren < 300:
        return None
    certain = reported is not None and (reported > records.parity).mean() > 0.05
    return Truncation(int((records.interview - since).min()), int(since.max()), bool(certain))


def history_doubts(records: Records, reported: Array | None, column: str) -> list[str]:
    """Whether births are missing from the lists. `column` is that of the `reported` counts."""
    if (cut := records.truncation) is not None:
        return [
            f"The birth histories are truncated: they list only the {cut.months} months before the "
            "interview, as in a malaria survey. Conventional rates of those months are right. "
            "Life tables, birth orders and earlier periods need full birth histories."
        ]
    if len(records) < _ENOUGH:
        return []
    found, most = [], int(records.parity.max())
    counts = np.bincount(records.parity)
    piled = most > 1 and counts[-1] ** 2 > 10 * max(counts[-2], 1) and counts[-1] >= 15
    lost = 0 if reported is None else int((reported > most).sum())
    if piled or lost >= 3:
        sign = f", though {lost:,} report more in {column!r}" if lost else ""
        found.append(
            f"{counted(int(counts[-1]), 'woman')} have {most} births and none has more{sign}. If "
            "the columns or rows of further births were cut off, the rates are too low: keep them."
        )
    elif reported is not None and (short := int((reported > records.parity).sum())) > 0.05 * len(
        records
    ):
        found.append(
            f"{counted(short, 'woman')} have fewer listed births than {column!r} reports. If the "
            "histories are incomplete, the rates are too low."
        )
    return found + _never_asked(records, reported, column)


def _never_asked(records: Records, reported: Array | None, column: str) -> list[str]:
    cure = "If they were never asked about births, the rates are too low: keep only those who were."
    childless = records.parity == 0
    if reported is not None and (reported == 0).any():
        blank = int((np.isnan(reported) & childless).sum())
        if blank > 0.01 * len(records):
            return [
                f"{counted(blank, 'woman')} with no value of {column!r} count as childless. {cure}"
            ]
    age = (records.interview - records.born) // 12
    groups = [("women aged 40 or over", age >= 40, 0.45)]
    if records.married is not None:
        groups += [
            ("ever-married women aged 35 or over", (age >= 35) & (records.married < NEVER), 0.3)
        ]
    groups += [(f"women aged {a}-{a + 4}", age // 5 == a // 5, 0.9) for a in range(35, 100, 5)]
    for name, own, most in groups:
        if own.sum() >= _ENOUGH / 2 and (share := childless[own].mean()) > most:
            return [f"{share:.0%} of the {name} have no birth. {cure}"]
    return []


def round_doubts(records: Records, named: Array | None) -> list[str]:
    """Whether several surveys are in one file. `named` numbers them, if the file names them."""
    months = (
        np.flatnonzero(np.bincount(records.interview - (first := records.interview.min()))) + first
    )
    starts = months[np.r_[True, np.diff(months) > _ROUND_GAP]]
    rounds = np.searchsorted(starts, records.interview, side="right") if named is None else named
    large = np.flatnonzero(np.bincount(rounds) >= _ENOUGH)
    if len(large) < 2:
        return []
    dates = (month_label(records.interview[rounds == own].min()) for own in large)
    text = f"The file seems to hold {len(large)} surveys, begun in {listing(dates)}"
    seen = np.array(
        [
            np.bincount(records.cluster[rounds == own], minlength=records.design.n_clusters)
            for own in large
        ]
    )
    if shared := int(((seen > 0).sum(axis=0) > 1).sum()):
        text += f", and {counted(shared, 'PSU')} of one were merged with those of another"
    return [f"{text}. Read each on its own and join them with pplife.pool, which keeps them apart."]


def with_own_factors(records: Records) -> tuple[Records, list[str]]:
    """Women of a single level take that covariate's all-women factors, not the whole sample's."""
    for name, factors in records.factors.items():
        if name in records.covariates and records.covariates[name].nunique(dropna=False) == 1:
            if np.array_equal(factors, records.factors[TOTAL]):
                continue
            note = (
                f"All the women have {name} = {records.covariates[name].iloc[0]}, so the all-women "
                f"factors for {name} were used in place of the whole sample's."
            )
            return replace(records, factors={**records.factors, TOTAL: factors}), [note]
    return records, []
