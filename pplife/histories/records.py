"""The arrays behind a set of birth histories. All dates are Gregorian century month codes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, runs
from pplife.files.inputs import Fingerprints
from pplife.histories.origins import Origin
from pplife.notes.language import marked
from pplife.notes.phrases import TOTAL, Text

MAX_BIRTHS = 40  # a woman with more is taken for several who share an id
NEVER = 1_000_000  # the date of an event that has not happened
BIRTHS_IMPUTED = marked("Children's dates of birth that were imputed")  # in `About.imputed`
SIMULATED = marked("simulated women")  # as a source of data
UNKNOWN = -1_000_000  # of a child's sex or death


@dataclass(frozen=True)
class SurveyDesign:
    """Clusters and strata. It stays whole when women are left out, as subgroup errors need."""

    sizes: Array  # (stratum,) clusters, which are numbered stratum by stratum
    stratum_names: tuple[str, ...]
    clustered: bool  # False: each woman is a cluster
    keys: Array | None = None  # (cluster,) hashes that tell the same PSU in another file
    origins: tuple[Origin, ...] = ()  # one, or one for each pooled survey

    @property
    def n_clusters(self) -> int:
        return int(self.sizes.sum())

    def stratum_of(self, cluster: Array) -> Array:
        return np.searchsorted(np.cumsum(self.sizes), cluster, side="right")

    @property
    def stratum(self) -> Array:
        """(cluster,)"""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


@dataclass(frozen=True)
class Truncation:
    """Histories that list only recent births, as those of malaria surveys do."""

    months: int  # before her interview, that every woman's list covers
    date: int  # from which every woman's list is whole
    certain: bool  # the women's counts of their children confirm it

    @staticmethod
    def of_all(parts: Iterable[Truncation | None]) -> Truncation | None:
        cut = [part for part in parts if part is not None]
        if not cut:
            return None
        months, date = min(part.months for part in cut), max(part.date for part in cut)
        return Truncation(months, date, any(part.certain for part in cut))


@dataclass(frozen=True)
class About:
    """What the file says of itself."""

    source: str = ""
    titles: Mapping[str, str] = field(default_factory=dict)  # variable labels, by covariate
    labelled: frozenset[str] = frozenset()  # numeric covariates whose values have labels
    # Of "sex" and "died": the values that could not be read, and what to do about them.
    unreadable: Mapping[str, tuple[Text, ...]] = field(default_factory=dict)
    reported: str = ""  # the column of the women's counts of their children
    unbalanced: bool = False  # pooled surveys, which count by whatever their weights add up to
    # For each kind of date in the file as it was read: how many were imputed, and out of how many.
    imputed: tuple[tuple[str, int, int], ...] = ()
    # The share of the dates that are known only to the year or as an age: of "births", of
    # "married", and in `vague_changes` of each covariate that changes.
    vague: Mapping[str, float] = field(default_factory=dict)
    vague_changes: Mapping[str, float] = field(default_factory=dict)
    from_census: bool = False  # histories rebuilt from the children at home
    files: Fingerprints = ()  # that were read
    design_columns: tuple[tuple[str, str], ...] = ()  # such as ("weight", "v005")
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by covariate, of levels


def vaguest(shares: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """The highest share of each kind of date, among surveys or parts."""
    return dict(sorted((pair for of_one in shares for pair in of_one.items()), key=lambda p: p[1]))


@dataclass(frozen=True)
class Records:
    id: Array  # (woman,), like the next six
    born: Array
    interview: Array
    married: Array | None
    weight: Array
    cluster: Array
    parity: Array
    births: Array  # (birth,) dates, by woman and then by date
    covariates: pd.DataFrame
    survey_design: SurveyDesign
    # All-women factors of an ever-married sample, under TOTAL or the covariate that they are for.
    factors: Mapping[str, Array] = field(default_factory=dict)
    # From a census: (woman, 3) her children, and how many more of them are dead and absent than
    # the pattern that dated them expects. All three are 0 for older women.
    misfit: Array | None = None
    # From a census that asked: (woman,) whether she reported a birth in the past 12 months.
    recent_births: Array | None = None
    truncation: Truncation | None = None
    truncated: Array | None = None  # (woman,) whether her history is one of those
    reported: Array | None = None  # (woman,) her count of her children, or a lower bound; or NaN
    children: Mapping[str, Array] = field(default_factory=dict)  # (birth,) each; see `children`
    about: About = field(default_factory=About)
    # The next two have a column ``woman``, her row, and are sorted by it and then by date.
    # Her stays under observation: ``entry`` and ``exit``, which may be -NEVER and NEVER; the number
    # of her earlier births that are ``undated``; and the month that they are all ``dated_from``.
    stays: pd.DataFrame | None = None
    # By covariate: the ``date`` from which each ``value`` holds. Her first row has -NEVER.
    changes: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.id)

    @property
    def mother(self) -> Array:
        """(birth,) the row of each birth's mother."""
        return np.repeat(np.arange(len(self)), self.parity)

    @property
    def first_birth(self) -> Array:
        """(woman,) the date of her first birth, or NEVER."""
        first = np.full(len(self), NEVER, dtype=np.int32)
        mothers = self.parity > 0
        first[mothers] = self.births[offsets(self.parity)[:-1][mothers]]
        return first

    def with_files(self, files: Fingerprints) -> Records:
        every = tuple(dict.fromkeys(self.about.files + files))
        return replace(self, about=replace(self.about, files=every))

    @staticmethod
    def joined(parts: Sequence[Records]) -> Records:
        """The parts' women, one after another, with no covariates and the first part's design."""
        arrays = ["id", "born", "interview", "weight", "cluster", "parity", "births"]
        marriages = [part.married for part in parts if part.married is not None]
        misfit = None
        if any(part.misfit is not None for part in parts):
            misfit = np.vstack(
                [np.zeros((len(p), 3)) if p.misfit is None else p.misfit for p in parts]
            )
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays
        }
        return Records(
            **columns,
            married=np.concatenate(marriages) if len(marriages) == len(parts) else None,
            covariates=pd.DataFrame(index=pd.RangeIndex(sum(map(len, parts)))),
            survey_design=parts[0].survey_design,
            misfit=misfit,
            stays=_joined_stays(parts),
            changes={
                name: _stacked([p.changes.get(name) for p in parts], parts)
                for name in dict.fromkeys(name for part in parts for name in part.changes)
            },
            children={
                name: np.concatenate(
                    [p.children.get(name, np.full(len(p.births), UNKNOWN)) for p in parts]
                )
                for name in sorted({name for part in parts for name in part.children}, reverse=True)
            },
            truncation=Truncation.of_all(part.truncation for part in parts),
            truncated=np.concatenate(
                [np.zeros(len(p), bool) if p.truncated is None else p.truncated for p in parts]
            ),
            factors={
                key: np.concatenate(
                    [p.factors.get(key, p.factors.get(TOTAL, np.ones(len(p)))) for p in parts]
                )
                for key in sorted({key for part in parts for key in part.factors})
            },
        )

    def take(self, rows: Array) -> Records:
        parity = self.parity[rows]
        truncated = None if self.truncated is None else self.truncated[rows]
        births = runs(offsets(self.parity)[rows], parity)
        return replace(
            self,
            id=self.id[rows],
            born=self.born[rows],
            interview=self.interview[rows],
            married=None if self.married is None else self.married[rows],
            weight=self.weight[rows],
            cluster=self.cluster[rows],
            parity=parity,
            births=self.births[births],
            children={name: values[births] for name, values in self.children.items()},
            covariates=self.covariates.iloc[rows].reset_index(drop=True),
            factors={name: values[rows] for name, values in self.factors.items()},
            misfit=None if self.misfit is None else self.misfit[rows],
            recent_births=None if self.recent_births is None else self.recent_births[rows],
            truncation=self.truncation if truncated is not None and truncated.any() else None,
            truncated=truncated,
            reported=None if self.reported is None else self.reported[rows],
            stays=None if self.stays is None else self._of_women(self.stays, rows),
            changes={name: self._of_women(frame, rows) for name, frame in self.changes.items()},
        )

    def _of_women(self, frame: pd.DataFrame, rows: Array) -> pd.DataFrame:
        counts = np.bincount(frame.woman, minlength=len(self))
        kept = frame.iloc[runs(offsets(counts)[rows], counts[rows])].reset_index(drop=True)
        return kept.assign(woman=np.repeat(np.arange(len(rows)), counts[rows]))

    def with_own_origin(self) -> Records:
        """For women whose clusters have just been numbered."""
        design = self.survey_design
        columns = {name: getattr(self, name) for name in ("id", "born", "interview", "parity")}
        origin = Origin.of(
            pd.DataFrame(columns, copy=False), self.cluster, design.sizes, design.keys
        )
        origin = origin.with_women_of(design.origins) if design.origins else origin
        return replace(self, survey_design=replace(design, origins=(origin,)))

    @property
    def changing(self) -> list[str]:
        """The covariates that do change for some woman."""
        return [name for name, frame in self.changes.items() if (frame.date > -NEVER).any()]

    @property
    def has_exits(self) -> bool:
        return self.stays is not None and bool((self.stays.exit < NEVER).any())

    @property
    def has_undated_births(self) -> bool:
        return self.stays is not None and bool(self.stays.undated.any())


def whole_lives(n_women: int) -> pd.DataFrame:
    """The stays of women who are observed from birth to the interview."""
    columns = {"entry": -NEVER, "exit": NEVER, "undated": 0, "dated_from": -NEVER}
    return pd.DataFrame({"woman": np.arange(n_women), **columns})


def _joined_stays(parts: Sequence[Records]) -> pd.DataFrame | None:
    if all(part.stays is None for part in parts):
        return None
    return _stacked([whole_lives(len(p)) if p.stays is None else p.stays for p in parts], parts)


def _stacked(frames: Sequence[pd.DataFrame | None], parts: Sequence[Records]) -> pd.DataFrame:
    starts = offsets(np.array([len(part) for part in parts]))
    shifted = [
        f.assign(woman=f.woman + n) for f, n in zip(frames, starts, strict=False) if f is not None
    ]
    return pd.concat(shifted, ignore_index=True)
