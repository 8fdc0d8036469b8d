"""Each woman's dead and absent children, where her answers are unknown or contradictory too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pplife.arrays import Array, distinct_pairs, offsets, ratio
from pplife.errors import DataError
from pplife.histories.findings import Finding, finding
from pplife.histories.records import MAX_BIRTHS
from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.phrases import Option, Phrase
from pplife.notes.record import Note, note
from pplife.readers.census.columns import NOT_ASKED, UNKNOWN

# Shares of mothers. Fewer are the single mothers whom some censuses do not ask, or wrong links.
_SOME_BLANK, _MANY_BLANK = 0.02, 0.05


def most_alive(born: Array, alive: Array) -> Array:
    """The most children that can be linked to her."""
    return np.minimum(
        np.where(born >= 0, born, MAX_BIRTHS), np.where(alive >= 0, alive, MAX_BIRTHS)
    )


def donors(
    needy: Array, sound: Array, classes: Sequence[Array], what: str, random: np.random.Generator
) -> Array:
    """(needy woman,) a sound one of her class, or of the next, wider class that has any."""
    rows = np.flatnonzero(needy)
    chosen = np.full(len(rows), -1)
    if len(rows) and not sound.any():
        raise DataError(f"No woman has a usable {what}.", "Check the column and its codes.")
    for grouping in [*classes, np.zeros(len(needy), dtype=int)]:
        if not len(waiting := np.flatnonzero(chosen < 0)):
            break
        pool = np.flatnonzero(sound)[np.argsort(grouping[sound], kind="stable")]
        sizes = np.bincount(grouping[sound], minlength=grouping.max() + 1)
        waiting = waiting[sizes[grouping[rows[waiting]]] > 0]
        kind = grouping[rows[waiting]]
        chosen[waiting] = pool[offsets(sizes)[kind] + random.integers(sizes[kind])]
    return chosen


def missing_children(
    born: Array,
    alive: Array,
    linked: Array,
    age: Array,
    ids: Array,
    names: tuple[str, str],
    random: np.random.Generator,
) -> tuple[Array, list[Finding]]:
    """(woman, DEAD or ABSENT) counts, and a finding for each rule that had to be used."""
    _require_asked(born, age, names[0])
    unasked = (born == NOT_ASKED) & (alive < 0)
    unasked &= ~_unanswered(unasked, linked, age, random)
    no_total = (born < 0) & ~unasked
    no_split = (born > 0) & (alive < 0)
    sound = (born >= 0) & ~no_split
    living = np.where(sound | (alive >= 0), most_alive(born, alive), linked)
    dead, absent = np.where(sound, born - living, 0), living - linked

    alike = distinct_pairs(age, np.minimum(linked, 7))[1]
    donor = donors(no_total, sound, [alike, age, age // 5], repr(names[0]), random)
    absent[no_total] = np.where(alive[no_total] >= 0, absent[no_total], absent[donor])
    dead[no_total] = dead[donor]
    if no_split.sum() > (sound & (born > 0)).sum():
        raise DataError(
            f"{names[1]!r} is unknown for most mothers.", "Check the column and its codes."
        )
    unlinked = (born - linked)[no_split]
    group = age // 5
    share = np.bincount(group, dead * sound) / np.maximum(
        np.bincount(group, (dead + absent) * sound), 1
    )
    dead[no_split] = random.binomial(unlinked, share[group[no_split]])
    absent[no_split] = unlinked - dead[no_split]
    absent = np.minimum(absent, MAX_BIRTHS - linked)
    dead = np.minimum(dead, MAX_BIRTHS - linked - absent)

    findings = []
    for column, problem, rows, rule in (
        (0, "Children ever born not asked", unasked, "She has only the children linked to her."),
        (
            0,
            "Children ever born unknown",
            no_total,
            "Her missing births are copied from a woman of her age with as many children at home.",
        ),
        (
            1,
            "Children surviving unknown",
            no_split,
            "The dead are drawn from her unlinked children.",
        ),
        (1, "More children surviving than born", sound & (alive > born), "The number born holds."),
    ):
        findings += finding("suspicious", names[column], problem, ids[rows], rule)
    return np.column_stack([dead, absent]), findings


def coding_doubts(
    born: Array, alive: Array, linked: Array, age: Array, names: tuple[str, str]
) -> list[Note]:
    """IPUMS USA codes each count plus one, with 0 for women who were not asked."""
    young = (age < 30) & (linked > 0) & (alive >= 0)
    if (
        young.sum() >= 50
        and (alive[young] == linked[young] + 1).mean() > 0.6
        and (alive[young] == linked[young]).mean() < 0.05
    ):
        raise DataError(
            f"Nearly every young mother has one child fewer at home than {names[1]!r} reports, and "
            f"{names[0]!r} goes with it. They seem to be the counts plus one, as in IPUMS USA.",
            *NOTE_TYPES["counts-plus-one"].cures,
        )
    doubts, asked = [], (age >= 25) & (born >= 0)
    if asked.sum() >= 200 and born[asked].min() > 0:
        doubts.append(note("counts-plus-one", column=names[0]))
    older = (age >= 40) & (linked > 0)
    for name, count in dict(zip(names[::-1], (alive, born), strict=True)).items():
        if (given := older & (count >= 0)).sum() >= 100 and (count > linked)[given].mean() < 0.01:
            doubts.append(note("counts-at-home", column=name))
    if (share := _blank_mothers(born < 0, linked, age)) > _MANY_BLANK:
        doubts.append(note("unanswered-counts", column=names[0], share=share))
    return doubts


def _require_asked(born: Array, age: Array, name: str) -> None:
    """Young single women often are not asked, and have few children. Older ones have many."""
    women = np.bincount(age)
    lacking = np.bincount(age, np.isin(born, [NOT_ASKED, UNKNOWN])) > 0.6 * women
    if (born < 0).all() or (born[(age >= 25) & (age < 35)] < 0).sum() > 0.9 * max(
        women[25:35].sum(), 20
    ):
        raise DataError(
            f"{name!r} is blank or unknown for nearly every woman, whatever her age.",
            "Check the column, and any merge that made it.",
            Phrase(
                "If the census did not ask, pass {} and {}.",
                Option("ever_born", False),
                Option("survivors"),
            ),
        )
    if len(unasked_ages := np.flatnonzero(lacking & (women >= 20) & (np.arange(len(women)) >= 35))):
        raise DataError(
            f"{name!r} is missing for most women aged {unasked_ages[0]}, so the census seems not "
            "to have asked them.",
            Phrase("Pass {}.", Option("ages", (int(age.min()), int(unasked_ages[0]) - 1))),
        )


def _blank_mothers(blank: Array, linked: Array, age: Array) -> float:
    """The share without a count, among women who would be asked anywhere."""
    mothers = (linked > 0) & (age >= 25)
    return float(blank[mothers].mean()) if mothers.sum() >= 50 else 0.0


def _unanswered(blank: Array, linked: Array, age: Array, random: np.random.Generator) -> Array:
    """The blanks that are non-response: mothers', and the same share of the other women."""
    if (share := _blank_mothers(blank, linked, age)) < _SOME_BLANK:
        return np.zeros(len(blank), dtype=bool)
    others, group = linked == 0, age // 5
    rate = np.bincount(group, blank & others) / np.bincount(group, others).clip(1)
    return blank & (~others | (random.random(len(blank)) * rate[group] < share))


def survivors_drawn(
    born: Array, linked: Array, age: Array, alive: Array | None, random: np.random.Generator
) -> Array:
    """Children surviving, where they were not asked: as many die as the life table `alive` says."""
    if alive is None:
        return born
    # The ages of a woman's children, by a broad schedule of fertility that peaks at 26.
    years = np.arange(age.max() + 1)
    at_birth = years[:, None] - years
    births = np.exp(-(((at_birth - 26) / 10) ** 2)) * (at_birth >= 12)
    dying = 1 - alive[np.minimum(years, len(alive) - 1)]
    expected = ratio(births @ dying, births.sum(axis=1), 0)[age] * born.clip(0)
    unlinked, group = (born - linked).clip(0), age // 5
    share = ratio(np.bincount(group, expected), np.bincount(group, unlinked), 0).clip(max=1)
    return born - random.binomial(unlinked, share[group])
