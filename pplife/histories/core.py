"""`BirthHistories`, which every reader returns and every estimator takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import offsets, rank_in_run
from pplife.errors import DataError, counted, listing
from pplife.histories.calendars import month_label
from pplife.histories.covariates import as_covariate
from pplife.histories.findings import Finding, QualityReport, bullet
from pplife.histories.quality import suspicious
from pplife.histories.records import NEVER, TOTAL, Records, SurveyDesign


@dataclass(frozen=True, eq=False, repr=False)
class BirthHistories:
    """Women, their births and their survey design, checked and ready for analysis.

    Get one from `read_histories`, `read_dhs` or another reader. It never changes: `assign` and
    `subset` return new histories.
    """

    _records: Records
    _notes: tuple[str, ...] = ()
    _findings: tuple[Finding, ...] = ()

    def __len__(self) -> int:
        return len(self._records)

    @property
    def women(self) -> pd.DataFrame:
        """A copy of the women's table, with dates as Gregorian century month codes.

        `read_histories(h.women, h.births)` reads it back.
        """
        r = self._records
        columns: dict[str, Any] = {"id": r.id, "born": r.born, "interview": r.interview}
        if r.married is not None:
            columns["married"] = np.where(r.married == NEVER, np.nan, r.married)
        columns["weight"] = r.weight
        if r.design.clustered:
            columns["psu"] = r.cluster + 1
        if len(r.design.stratum_names) > 1:
            columns["stratum"] = r.design.stratum_of(r.cluster) + 1
        if r.factors:
            columns["all_women_factor"] = r.factors[TOTAL]
        others = {name: values for name, values in r.covariates.items() if name not in columns}
        return pd.DataFrame(columns | others, copy=True)

    @property
    def births(self) -> pd.DataFrame:
        """A copy of the births' table: the mother's id, the date and the birth order."""
        r = self._records
        order = rank_in_run(r.parity) + 1
        return pd.DataFrame({"id": r.id[r.mother], "date": r.births, "order": order}, copy=True)

    @property
    def covariates(self) -> list[str]:
        """The names that `by=` and formulas can use."""
        return list(self._records.covariates.columns)

    @property
    def notes(self) -> list[str]:
        """What the reader imputed, merged, converted or left out."""
        return list(self._notes)

    def check(self) -> QualityReport:
        """Report every data problem at once, with counts and example ids."""
        return QualityReport(repr(self), (*self._findings, *suspicious(self._records)))

    def assign(self, **columns: Any) -> BirthHistories:
        """Add or replace covariates: a value per row of `women`, or a function of `women`."""
        covariates = self._records.covariates.copy()
        notes = list(self._notes)
        for name, values in columns.items():
            column = self._per_woman(values, f"{name}=").rename(name)
            covariates[name], changes = as_covariate(column)
            notes += changes
        records = replace(self._records, covariates=covariates)
        return replace(self, _records=records, _notes=tuple(notes))

    def subset(self, keep: Any) -> BirthHistories:
        """Keep some women: True or False per row of `women`, or a function of `women`.

        The survey design stays whole, so standard errors are right for the subgroup.
        """
        mask = self._per_woman(keep, "subset()")
        if not pd.api.types.is_bool_dtype(mask) or mask.isna().any():
            raise DataError("subset() takes True or False for each woman, with none missing.")
        if not mask.any():
            raise DataError("subset() keeps no women.")
        notes = [f"A subset of {mask.sum():,} of the {counted(len(self), 'woman')}."]
        if self._records.factors:
            notes.append("The all-women factors are those of the whole sample, not of the subset.")
        records = self._records.take(np.flatnonzero(mask.to_numpy(dtype=bool)))
        return replace(self, _records=records, _notes=(*self._notes, *notes))

    @property
    def _has_marriage(self) -> bool:
        return self._records.married is not None

    def _per_woman(self, values: Any, what: str) -> pd.Series:
        column = pd.Series(values(self.women) if callable(values) else values)
        rows = pd.RangeIndex(len(self))
        if len(column) != len(self) or not column.index.sort_values().equals(rows):
            raise DataError(
                f"{what} needs a value for each of the {len(self):,} rows of .women, under the "
                f"same index; it has {len(column):,}. Build it from .women."
            )
        return column.sort_index()

    def __repr__(self) -> str:
        r = self._records
        age = (r.interview - r.born) // 12
        months = dict.fromkeys(map(month_label, (r.interview.min(), r.interview.max())))
        lines = [
            f"Birth histories of {counted(len(r), 'woman')} aged {age.min()}-{age.max()}, with "
            f"{counted(len(r.births), 'birth')}; interviews {' to '.join(months)}",
            f"Design: {describe_design(r.design, np.ptp(r.weight) > 0, bool(r.factors))}",
            f"Marriage dates: {'no' if r.married is None else 'yes'}",
            f"Covariates: {listing(self.covariates, 20) or 'none'}",
        ]
        return "\n".join(lines + [bullet(note) for note in self._notes])


def describe_design(design: SurveyDesign, weighted: bool, ever_married: bool) -> str:
    parts = ["weighted" if weighted else "unweighted"]
    parts.append(counted(design.n_clusters, "PSU") if design.clustered else "no PSUs")
    if len(design.stratum_names) > 1:
        parts.append(counted(len(design.stratum_names), "stratum"))
    if ever_married:
        parts.append("ever-married sample with all-women factors")
    return ", ".join(parts)


def records_of(histories: object) -> Records:
    if not isinstance(histories, BirthHistories):
        raise DataError(
            f"Expected BirthHistories, not {type(histories).__name__}. Read the data first, with "
            "pplife.read_histories, read_dhs or another reader."
        )
    return histories._records


def pool(surveys: Mapping[str, BirthHistories]) -> BirthHistories:
    """Pool surveys, keeping their ids, PSUs and strata apart.

    The keys of `surveys` become the covariate ``survey``. Weights are taken as they are, so each
    survey counts by the sum of its weights.
    """
    if not isinstance(surveys, Mapping) or not surveys:
        raise DataError("pool() takes named surveys, as in pool({'2010': first, '2015': second}).")
    names = [str(name) for name in surveys]
    parts = [records_of(histories) for histories in surveys.values()]
    if any("survey" in part.covariates for part in parts):
        raise DataError("A covariate is already named 'survey'. Pool all the surveys in one call.")
    notes = [f"{name}: {note}" for name, h in surveys.items() for note in h.notes]
    shares = np.array([part.weight.sum() for part in parts])
    described = (f"{n} {s:.1%}" for n, s in zip(names, shares / shares.sum(), strict=True))
    notes.append(f"Shares of the pooled weight: {listing(described, 20)}.")
    if len({part.married is None for part in parts}) > 1:
        notes.append("Marriage dates were left out, because not every survey has them.")
    covariates = _pooled_covariates(parts)
    sizes = [len(part) for part in parts]
    covariates["survey"] = pd.Categorical.from_codes(np.repeat(range(len(parts)), sizes), names)
    for name in covariates:
        covariates[name], changes = as_covariate(covariates[name])
        notes += changes

    clusters = offsets(np.array([part.design.n_clusters for part in parts]))
    named = list(zip(names, parts, strict=True))
    joined = Records.joined(parts)
    records = replace(
        joined,
        id=np.array([f"{name}:{id}" for name, part in named for id in part.id], dtype=object),
        cluster=joined.cluster + np.repeat(clusters[:-1], sizes),
        covariates=covariates,
        design=SurveyDesign(
            np.concatenate([part.design.sizes for part in parts]),
            tuple(f"{name}:{s}" for name, part in named for s in part.design.stratum_names),
            any(part.design.clustered for part in parts),
        ),
    )
    if records.factors:  # each survey's own factors are exactly right for the covariate "survey"
        records = replace(records, factors={**records.factors, "survey": records.factors[TOTAL]})
    return BirthHistories(records, tuple(notes))


def _pooled_covariates(parts: Sequence[Records]) -> pd.DataFrame:
    pooled = {}
    for name in dict.fromkeys(name for part in parts for name in part.covariates):
        present = [part.covariates[name] for part in parts if name in part.covariates]
        levels = [c.cat.categories for c in present if isinstance(c.dtype, pd.CategoricalDtype)]
        if 0 < len(levels) < len(present):
            raise DataError(
                f"{name!r} has labels in one survey and numbers in another. Recode it with "
                "assign() before pooling."
            )
        labels = list(dict.fromkeys(label for part in levels for label in part))
        dtype = pd.CategoricalDtype(labels) if levels else float
        columns = [
            part.covariates.get(name, pd.Series([None] * len(part))).astype(object).astype(dtype)
            for part in parts
        ]
        pooled[name] = pd.concat(columns, ignore_index=True)
    return pd.DataFrame(pooled, index=pd.RangeIndex(sum(map(len, parts))))
