"""The women of one analysis, in blocks, with their covariates reduced to a pattern number."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from pplife.arrays import Array, distinct_pairs
from pplife.errors import DataError, warn
from pplife.exposure.blocks import Block
from pplife.exposure.spec import Formula
from pplife.histories.covariates import MAX_LEVELS, special_codes
from pplife.histories.records import About, SurveyDesign, Truncation
from pplife.histories.reporting import Reporting
from pplife.labels.spelling import plain, require_name
from pplife.labels.vocabulary import meaning_of
from pplife.notes.phrases import (
    ASSIGN,
    MERGE,
    TOTAL,
    Call,
    Covariate,
    Option,
    Phrase,
    Text,
    counted,
    covariates_listed,
    listing,
)
from pplife.notes.record import Note, note
from pplife.parallel import run, with_progress

T = TypeVar("T")
Missing = Literal["raise", "drop", "level"]


_ANY_LEVELS = 500  # beyond this, levels need three women each on average
_SELECTIVE = 0.05  # a change in mean children that dropping women at random seldom makes
MISSING_LEVEL = "(missing)"
MOST_CODES = 20  # a grouping column of at most this many whole numbers holds codes


Loader = Callable[[], Iterable[Block]]


def _over(function: Callable[[Block], T], loader: Loader) -> list[T]:
    return [function(block) for block in loader()]


@dataclass(frozen=True)
class Population:
    patterns: pd.DataFrame  # the distinct combinations of the covariates
    implied_by: Array  # (pattern,) "" for interviewed women, else the name of an all-women factor
    survey_design: SurveyDesign
    blocks: Sequence[Block]
    described: Text
    notes: tuple[Note, ...]  # those of the histories, and on the women left out
    fieldwork: tuple[int, int]  # the first and the last month of interview
    truncation: Truncation | None
    about: About
    women: Array  # (pattern,) those who were interviewed
    reporting: Mapping[str, Reporting]  # by pooled survey
    warnings: tuple[Note, ...] = ()
    loaders: Sequence[Loader] = ()  # in place of `blocks`, for women who stay on disk
    changing: tuple[str, ...] = ()  # the covariates that change during a life
    crossed: Mapping[str, Sequence[str]] = field(default_factory=dict)  # and what each is made of
    has_stays: bool = False  # whether women enter and leave observation
    has_exits: bool = False
    has_undated_births: bool = False

    @property
    def age_span(self) -> range:
        """The ages at the interview that any of its surveys has."""
        spans = [reporting.age_span for reporting in self.reporting.values()]
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    def require_fixed(self, analysis: str) -> None:
        """For an analysis of women as they are at the interview."""
        if self.changing:
            raise DataError(
                Phrase(
                    "{} describes women as they are at the interview, and {} changes during their "
                    "lives.",
                    analysis,
                    Covariate(self.changing[0]),
                ),
                Phrase("To use its last value, copy it to another name with {}.", ASSIGN),
            )

    def map(self, function: Callable[[Block], T]) -> Iterable[T]:
        if not self.loaders:
            return with_progress(run(function, self.blocks, "threads"), len(self.blocks), "Women")
        by_part = run(partial(_over, function), self.loaders, "processes")
        return chain.from_iterable(with_progress(by_part, len(self.loaders), "Parts"))

    def members(self, covariate: str) -> Array:
        """(pattern,) who counts in estimates by `covariate`.

        An ever-married sample has separate all-women factors for some covariates.
        """
        factor = covariate if covariate in self.implied_by else TOTAL
        return self.interviewed | (self.implied_by == factor)

    @cached_property
    def interviewed(self) -> Array:
        """(pattern,) False for the never-married women that all-women factors imply."""
        return self.implied_by == ""

    def level_warnings(self, covariates: Iterable[str]) -> list[Note]:
        """What to beware of in comparing the levels of these covariates."""
        lacking = [name for name in covariates if name not in self.implied_by]
        if TOTAL not in self.implied_by or not lacking:
            return list(self.warnings)
        shared = note("no-factors-for-covariate", covariates=covariates_listed(lacking))
        return [*self.warnings, shared]

    def model_warnings(self, covariates: Sequence[str]) -> list[Note]:
        """What to beware of in one model of all these covariates."""
        if TOTAL not in self.implied_by or len(covariates) < 2:
            return []
        return [note("no-factors-for-model", covariates=covariates_listed(covariates))]


def covariate_named(name: object, known: Collection[str]) -> str:
    return require_name(
        name,
        known,
        "the covariates",
        Phrase(
            "A wide DHS or MICS file loads other variables with {}.",
            Call("covariates=[...]", "--covariates", flag="covariates"),
        ),
        "In a long table, a column whose rows disagree for a woman is left out; the data check "
        "says so.",
    )


def usable_patterns(
    covariates: pd.DataFrame,
    weighted: Array,
    ids: Array,
    children: Array,
    missing: Missing,
    grouping: Collection[str],
    counts: Array | None = None,
    labelled: Collection[str] = (),
) -> tuple[Array, pd.DataFrame, list[Note]]:
    """Each row's pattern (-1 if it is left out), the patterns, and notes.

    A row is a woman, or else `counts` women who are alike, with so many `children` in all.
    `weighted` is False for weight 0.
    """

    def women(rows: Array) -> str:
        return counted(int(rows.sum() if counts is None else counts[rows].sum()), "woman")

    if not weighted.any():
        raise DataError(
            f"Every one of these women has the weight 0 (id {listing(ids[:6])}).",
            Phrase(
                "If the file has another weight for them, name it with {}.",
                Call("the reader's weight=", "--weight COLUMN"),
            ),
        )
    covariates = _without_unstated(covariates) if missing == "drop" else covariates
    frame, keep = covariates.copy(), weighted.copy()
    notes = [] if keep.all() else [note("zero-weights", women=women(~keep))]
    for name in covariates:
        if name in grouping and not has_levels(frame[name]):
            frame[name] = _codes_as_levels(
                frame[name], MAX_LEVELS if name in labelled else MOST_CODES
            )
            notes.append(note("numbers-as-groups", covariate=Covariate(name)))
        column = frame[name]
        most = np.clip(
            (len(frame) if counts is None else counts.sum()) // 3, _ANY_LEVELS, MAX_LEVELS
        )
        if has_levels(column) and len(column.cat.categories) > most:
            raise DataError(
                f"{name!r} has {len(column.cat.categories):,} levels; the limit for these women is "
                f"{most:,}. Is it an id?",
                Phrase("Group its levels with {}.", MERGE),
            )
        gaps = column.isna().to_numpy() & weighted
        if not gaps.any():
            continue
        if missing == "drop":
            keep &= ~gaps
            notes.append(note("missing-covariate", women=women(gaps), covariate=Covariate(name)))
        elif missing == "level" and has_levels(column):
            levels = list(dict.fromkeys([*column.cat.categories, MISSING_LEVEL]))
            frame[name] = column.cat.set_categories(levels).fillna(MISSING_LEVEL)
        else:
            as_level = Phrase(", or {} to keep them as a level", Option("missing", "level"))
            raise DataError(
                f"{name!r} is missing for {women(gaps)} (id {listing(ids[gaps][:6])}).",
                Phrase(
                    "Pass {} to leave them out of every estimate{}.",
                    Option("missing", "drop"),
                    as_level if has_levels(column) else "",
                ),
            )
    if not keep.any():
        raise DataError(f"No woman has a value for all of {listing(covariates, 20)}.")
    sizes = np.ones(len(frame)) if counts is None else counts
    kept, everyone = (children[rows].sum() / sizes[rows].sum() for rows in (keep, weighted))
    if abs(kept - everyone) > _SELECTIVE * everyone:
        incomplete = (name for name in covariates if covariates[name][weighted].hasnans)
        selective = note(
            "selective-drop",
            covariates=covariates_listed(incomplete),
            kept=kept,
            everyone=everyone,
            direction="high" if kept > everyone else "low",
        )
        notes.append(warn(selective))
    pattern = np.full(len(frame), -1, dtype=np.int32)
    pattern[keep], patterns = distinct_rows(frame if keep.all() else frame[keep])
    return pattern, patterns, notes


def _without_unstated(covariates: pd.DataFrame) -> pd.DataFrame:
    """With gaps in place of levels such as "Not stated"."""
    blanked = {
        name: column.cat.remove_categories(
            [x for x in column.cat.categories if meaning_of(x, ["unknown"])]
        )
        for name, column in covariates.items()
        if has_levels(column)
    }
    return covariates.assign(**blanked)


def code_warnings(patterns: pd.DataFrame) -> list[Note]:
    return [
        note("special-codes", covariate=Covariate(str(name)), codes=listing(codes))
        for name, column in patterns.items()
        if not has_levels(column) and (codes := special_codes(column))
    ]


def has_levels(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _codes_as_levels(column: pd.Series, most: int) -> pd.Categorical:
    codes, values = pd.factorize(column, sort=True)
    if len(values) > most or (values % 1 != 0).any():
        name = column.name
        raise DataError(
            f"{name!r} is a number with {len(values):,} distinct values, not a set of groups.",
            Phrase("Group it with {}.", Call("histories.assign()")),
            Phrase(
                "In compare, name values with {}.",
                Call(f"at={{{name!r}: [...]}}", f"--at {name} VALUE VALUE", flag="at"),
            ),
            Phrase(
                "If it holds codes, as of districts, {}.",
                Call("give assign() the column as a pandas category", "name it in --codes"),
            ),
            "If it is an id, leave it out.",
        )
    return pd.Categorical.from_codes(codes, [plain(value) for value in values])


def distinct_rows(frame: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Each row's place among the distinct rows, and those rows in sorted order."""
    place = np.zeros(len(frame), dtype=np.intp)
    for _, column in frame.items():
        if has_levels(column):
            codes = column.cat.codes.to_numpy() + 1  # a missing value has the code -1
        else:
            codes = np.unique(column.to_numpy(), return_inverse=True)[1]
        place = distinct_pairs(place, codes)[1]
    example = np.zeros(int(place.max()) + 1, dtype=np.intp)
    example[place] = np.arange(len(frame))
    return place, frame.iloc[example].reset_index(drop=True)


def names_of(names: Formula, known: Collection[str]) -> list[str]:
    listed = [names] if isinstance(names, str) else [] if names is None else list(names)
    return list(dict.fromkeys(covariate_named(name, known) for name in listed))
