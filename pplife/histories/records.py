"""The arrays behind a set of birth histories. All dates are Gregorian century month codes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, runs
from pplife.wording import TOTAL, Text

MAX_BIRTHS = 40  # a woman with more is taken for several who share an id
NEVER = 1_000_000  # the date of an event that has not happened
UNKNOWN = -1_000_000  # of a child's sex or death


@dataclass(frozen=True)
class SurveyDesign:
    """Clusters and strata. It stays whole when women are left out, as subgroup errors need."""

    sizes: Array  # (stratum,) clusters, which are numbered stratum by stratum
    stratum_names: tuple[str, ...]
    clustered: bool  # False: each woman is a cluster
    keys: Array | None = None  # (cluster,) hashes that tell the same PSU in another file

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
    from_census: bool = False  # histories rebuilt from the children at home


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
    truncation: Truncation | None = None
    truncated: Array | None = None  # (woman,) whether her history is one of those
    reported: Array | None = None  # (woman,) her count of her children, or a lower bound; or NaN
    children: Mapping[str, Array] = field(default_factory=dict)  # (birth,) each; see `children`
    about: About = field(default_factory=About)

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
            truncation=self.truncation if truncated is not None and truncated.any() else None,
            truncated=truncated,
            reported=None if self.reported is None else self.reported[rows],
        )
