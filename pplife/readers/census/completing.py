"""One imputation of a census that has been read and linked: all that is drawn at random."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.files.labelled import LabelledFrame
from pplife.histories.census_pattern import misfit_of
from pplife.histories.findings import Finding, finding
from pplife.notes.phrases import Count
from pplife.notes.record import note
from pplife.readers.census import columns, counts, drawing, imputing
from pplife.readers.census.columns import exact
from pplife.readers.census.last_births import GESTATION, LastBirths, placed
from pplife.readers.census.own_children import share_alive
from pplife.readers.children import Children
from pplife.readers.dates import Dates
from pplife.readers.draft import Draft


@dataclass(frozen=True)
class Linked:
    draft: Draft  # with the linked children alone, and with each date as a range
    women: LabelledFrame
    age: Array  # (woman,) like the next two
    ever_born: Array
    surviving: Array | None
    count_names: tuple[str, str]
    marriage_age: str | None  # its column
    last_births: LastBirths | None
    pattern_by: str | Sequence[str] | None
    survivors: pd.Series | None

    def completed(self, seed: int) -> Draft:
        draft, random, ids = self.draft, np.random.default_rng(seed), self.draft.id.to_numpy()
        month, linked = int(draft.interview.first[0]), np.bincount(draft.mother, minlength=len(ids))
        if (surviving := self.surviving) is None:
            alive = None if self.survivors is None else share_alive(self.survivors)
            surviving = counts.survivors_drawn(self.ever_born, linked, self.age, alive, random)
        missing, findings = counts.missing_children(
            self.ever_born, surviving, linked, self.age, ids, self.count_names, random
        )

        def months_old(born: Dates, draw: Array) -> Array:
            return (month - born.last + draw * (born.last - born.first + 1)).astype(np.int64)

        # Her children share one draw of the month, which keeps twins together and others apart.
        her_draw, their_draw = random.random((2, len(ids)))
        months = months_old(draft.born, her_draw)
        known = months_old(draft.births, their_draw[draft.mother])
        youngest, last_is_missing = np.zeros(len(ids), dtype=int), np.zeros(len(ids), dtype=bool)
        if self.last_births is not None:
            ages = month - draft.births.last, month - draft.births.first
            last = placed(
                self.last_births, draft.mother, ages, missing.sum(axis=1) > 0, ids, random
            )
            dated, last_is_missing = last.months >= 0, last.is_missing
            their_draw = np.where(dated, (last.months % 12 + 0.5) / 12, their_draw)
            earlier = np.where(dated, last.months + GESTATION, 0)[draft.mother]
            known = np.maximum(months_old(draft.births, their_draw[draft.mother]), earlier)
            known = np.where(last.twins, last.months[draft.mother], known)
            youngest = np.where(dated, last.months, 12 * self.last_births.none_recent)
            findings += last.findings
        married, wed = None, np.zeros(len(ids), dtype=int)
        if self.marriage_age:
            married, of_marriages = _marriages(
                self.women, self.marriage_age, months // 12, ids, random
            )
            findings += of_marriages
            wed = np.nan_to_num(married.first // 12).astype(int)
        size = np.ones(len(ids)) if draft.weight is None else np.nan_to_num(draft.weight).clip(0)
        phase = (12 * their_draw).astype(int)
        mothers = drawing.Mothers(
            self.age, wed, phase, missing, youngest, last_is_missing, linked, known
        )
        pattern, names, of_groups = imputing.patterns_of(self.women, self.pattern_by, size * linked)
        mother, drawn, imputed = imputing.imputed(
            mothers, size, pattern, names, self.survivors, seed, random
        )
        findings = [*draft.findings, *findings]
        rules = [
            note(
                "census-rule",
                problem=item.problem,
                count=Count(item.count, item.unit),
                rule=item.advice[0],
            )
            for item in findings
        ]
        dead = pd.Series(mother).groupby(mother).cumcount().to_numpy() < missing[mother, 0]
        has_died = None if self.surviving is None else np.r_[np.zeros(len(known), bool), dead]
        return replace(
            draft,
            children=Children(has_died=has_died),
            born=exact("born", month - months),
            mother=np.r_[draft.mother, mother],
            births=exact("births", month - np.r_[known, drawn]),
            married=married,
            imputed={"births": len(drawn)},
            notes=[*draft.notes, *imputed, *of_groups, *rules],
            findings=findings,
            misfit=misfit_of(self.age, pattern, missing, linked, size),
        )


def _marriages(
    women: LabelledFrame, name: str, age: Array, ids: Array, random: np.random.Generator
) -> tuple[Dates, list[Finding]]:
    years = columns.ages_at_marriage(women, name)
    unknown = (years == columns.UNKNOWN) | (years > age)
    donor = counts.donors(unknown, (years > 0) & ~unknown, [age, age // 5], repr(name), random)
    years[unknown] = np.minimum(years[donor], age[unknown])
    first = np.where(years > 0, 12.0 * years, np.nan)
    dates = Dates(name, first, first + 11, np.zeros(len(age), dtype=bool), "born")
    problem, rule = "Age at marriage unknown or above her age", "It is drawn from women of her age."
    return dates, finding("suspicious", name, problem, ids[unknown], rule)
