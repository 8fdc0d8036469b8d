"""`BirthHistories`, which every reader returns and every estimator takes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array, rank_in_run
from pplife.errors import DataError, announce, warn
from pplife.files.inputs import fingerprints, listing_inputs
from pplife.histories.calendars import month_label
from pplife.histories.children import child_columns
from pplife.histories.covariates import as_covariate
from pplife.histories.doubts import judged_again, with_level_factors
from pplife.histories.findings import Finding, QualityReport
from pplife.histories.quality import suspicious
from pplife.histories.records import NEVER, Records, SurveyDesign, whole_lives
from pplife.histories.roles import ROLES, with_role
from pplife.labels.spelling import plain
from pplife.notes.phrases import (
    TOTAL,
    Count,
    Covariate,
    Level,
    Listed,
    Message,
    Said,
    Text,
    counted,
    listing,
)
from pplife.notes.record import Note, note
from pplife.readers.changes import ChangeColumns, with_changes

Revision = Callable[[Records], tuple[Records, list[Note]]]  # gives new records, and notes


@dataclass(frozen=True, eq=False, repr=False)
class BirthHistories:
    """Women, their births and their survey design, checked and ready for analysis.

    Get one from `read_histories`, `read_dhs` or another reader. It never changes: `assign` and
    `subset` return new histories.
    """

    _records: Records
    _notes: tuple[Note, ...] = ()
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
        if r.survey_design.clustered:
            columns["psu"] = r.cluster + 1
        if len(r.survey_design.stratum_names) > 1:
            columns["stratum"] = r.survey_design.stratum_of(r.cluster) + 1
        if r.factors:
            columns["all_women_factor"] = r.factors[TOTAL]
        others = {name: values for name, values in r.covariates.items() if name not in columns}
        return pd.DataFrame(columns | others, copy=True)

    @property
    def births(self) -> pd.DataFrame:
        """A copy of the births' table: the mother's id, the date and the birth order.

        If the file has them, also ``sex``, and the date that the child ``died``: blank if it is
        alive, and 9998 if that is not known.
        """
        r = self._records
        order = rank_in_run(r.parity) + 1
        return pd.DataFrame(
            {"id": r.id[r.mother], "date": r.births, "order": order} | child_columns(r), copy=True
        )

    @property
    def changes(self) -> pd.DataFrame:
        """A copy of the dated changes of covariates: id, date, covariate and value."""
        r, columns = self._records, ["id", "date", "covariate", "value"]
        frames = [
            frame.assign(id=r.id[frame.woman], covariate=name)[frame.date > -NEVER][columns].astype(
                {"value": object}
            )
            for name, frame in r.changes.items()
        ]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)

    @property
    def stays(self) -> pd.DataFrame:
        """A copy of the stays under observation: id, entry, exit, and her ``undated`` births."""
        r = self._records
        stays = whole_lives(len(r)) if r.stays is None else r.stays
        return pd.DataFrame(
            {
                "id": r.id[stays.woman],
                "entry": np.maximum(stays.entry, r.born[stays.woman]),
                "exit": np.minimum(stays.exit, r.interview[stays.woman]),
                "undated": stays.undated,
            }
        )

    @property
    def covariates(self) -> list[str]:
        """The names that `by=` and formulas can use."""
        return list(self._records.covariates.columns)

    @property
    def notes(self) -> list[str]:
        """What the reader imputed, merged, converted or left out."""
        return list(map(str, self._notes))

    def check(self) -> QualityReport:
        """Report every data problem at once, with counts and example ids."""
        return QualityReport(self._summary, (*self._findings, *suspicious(self._records)))

    def assign(self, **columns: Any) -> BirthHistories:
        """Add or replace covariates: a value per row of `women`, or a function of `women`.

        ``weight``, ``psu``, ``stratum`` and ``all_women_factor`` change the survey design. The ids
        and the dates cannot be changed here.
        """
        records, notes = self._records, list(self._notes)
        for name in sorted(columns, key=lambda name: name == "psu"):  # PSUs nest in the new strata
            values = columns[name]
            column, changes = as_covariate(self._per_woman(values, f"{name}=").rename(name))
            is_unit = name in ("psu", "stratum")
            if is_unit or (name in ROLES and column.dtype != "category"):
                records = with_role(records, column)
                changes = [note("design-assigned", role=name)]
                kept = [pair for pair in records.about.design_columns if pair[0] != name]
                about = replace(records.about, design_columns=(*kept, (name, "set with assign()")))
                records = replace(records, about=about)
                if not is_unit:
                    notes += changes
                    continue
            elif name in ROLES:
                warn(note("role-has-levels", role=name))
            covariates = records.covariates.copy()
            covariates[name] = column
            titles = {key: title for key, title in records.about.titles.items() if key != name}
            records = replace(
                records, covariates=covariates, about=replace(records.about, titles=titles)
            )
            notes += changes
            if name in records.changes:
                records = replace(
                    records, changes={k: v for k, v in records.changes.items() if k != name}
                )
                notes.append(warn(note("changes-replaced", covariate=Covariate(name))))
        return replace(self, _records=records, _notes=tuple(notes))

    def with_changes(
        self,
        changes: Any = None,
        *,
        initial: Mapping[str, object],
        id: str | Sequence[str] = "id",
        date: Any = None,
        end: Any = None,
        to: object = None,
        between: object = None,
        lag: int = 0,
        impossible: Literal["raise", "drop"] = "raise",
        calendar: str | None = None,
        dayfirst: bool | None = None,
        date_format: str | None = None,
        no_event: Collection[object] = (),
        seed: int = 0,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> BirthHistories:
        """Add covariates that change during a life. In `women` each has its value at the interview.

        A change counts from its own month. Of a woman's changes in one month, the last row holds.

        Parameters
        ----------
        changes
            A file or frame with a row per change: the woman's id, the date, and a column for each
            covariate with its new value. Leave it out if `date` is among the women's covariates.
        initial
            Each covariate's name, and its value at birth or else the women's column that has it.
        date, end
            A column, a ``(year, month)`` pair or an `Age`; by default "date", or "start" and "end".
            With an `end`, each row is a spell, and a blank end means that it lasts.
        to
            The new value, where it is the same in every row, as on leaving school.
        between
            The value after a spell has ended, until the next begins.
        lag
            Months by which each change is put later: 9 gives the state at conception.
        id, impossible, calendar, dayfirst, date_format, no_event, seed, encoding, sheet
            As for `read_histories`.
        """
        columns = ChangeColumns(id, date, end, to, between)
        dating = {
            "calendar": calendar,
            "dayfirst": dayfirst,
            "date_format": date_format,
            "no_event": no_event,
        }
        file = {"encoding": encoding, "sheet": sheet}
        with listing_inputs() as files:
            records, notes, findings = with_changes(
                self._records, changes, initial, columns, dating, file, lag, impossible, seed
            )
        records = records.with_files(fingerprints(files))
        return BirthHistories(records, (*self._notes, *notes), (*self._findings, *findings))

    def subset(self, keep: Any) -> BirthHistories:
        """Keep some women: True or False per row of `women`, or a function of `women`.

        The survey design stays whole, so standard errors are right for the subgroup.
        """
        mask = self._per_woman(keep, "subset()")
        if not pd.api.types.is_bool_dtype(mask) or mask.isna().any():
            raise DataError("subset() takes True or False for each woman, with none missing.")
        if not mask.any():
            raise DataError("subset() keeps no women.")
        notes = [note("subset", kept=int(mask.sum()), women=counted(len(self), "woman"))]
        records, of_factors = with_level_factors(
            self._records.take(np.flatnonzero(mask.to_numpy(dtype=bool)))
        )
        notes += _conditions(self._records.covariates, records.covariates)
        if records.factors and not _keeps_factors(self._records, mask.to_numpy(dtype=bool)):
            of_factors.append(warn(note("factors-of-whole-sample")))
        notes += of_factors
        records, earlier, doubts = judged_again(self._notes, records)
        return replace(self, _records=records, _notes=(*earlier, *notes, *announce(doubts)))

    def _per_woman(self, values: Any, what: str) -> pd.Series:
        column = pd.Series(values(self.women) if callable(values) else values)
        rows = pd.RangeIndex(len(self))
        if len(column) != len(self) or not column.index.sort_values().equals(rows):
            raise DataError(
                f"{what} needs a value for each of the {len(self):,} rows of .women, under the "
                f"same index; it has {len(column):,}.",
                "Build it from .women.",
            )
        return column.sort_index()

    def __repr__(self) -> str:
        return str(self._summary)

    @property
    def _summary(self) -> Message:
        r = self._records
        age = (r.interview - r.born) // 12
        months = dict.fromkeys(map(month_label, (r.interview.min(), r.interview.max())))
        lines = [
            f"Birth histories of {counted(len(r), 'woman')} aged {age.min()}-{age.max()}, with "
            f"{counted(len(r.births), 'birth')}; interviews {' to '.join(months)}",
            f"Design: "
            f"{describe_survey_design(r.survey_design, np.ptp(r.weight) > 0, bool(r.factors))}",
            f"Marriage dates: {'no' if r.married is None else 'yes'}",
            f"Covariates: {listing(self.covariates, 20) or 'none'}",
        ]
        if r.changes:
            lines.append(f"Changing during a life: {listing(r.changes, 20)}")
        return Message("\n".join(lines), details=tuple(map(Message, self._notes)))


def _keeps_factors(records: Records, keep: Array) -> bool:
    """Whether the subset is whole ages, or whole ages of one level that has all-women factors."""
    age = (records.interview - records.born) // 12
    if np.array_equal(keep, np.isin(age, age[keep])):
        return True
    columns = (records.covariates[name] for name in records.factors if name in records.covariates)
    return any(
        np.array_equal(keep, (column == column[keep].iloc[0]).to_numpy() & np.isin(age, age[keep]))
        for column in columns
    )


def describe_survey_design(survey_design: SurveyDesign, weighted: bool, ever_married: bool) -> Text:
    parts: list[Text] = [Said("weighted") if weighted else Said("unweighted")]
    parts.append(
        Count(survey_design.n_clusters, "PSU") if survey_design.clustered else Said("no PSUs")
    )
    if len(survey_design.stratum_names) > 1:
        parts.append(Count(len(survey_design.stratum_names), "stratum"))
    if ever_married:
        parts.append(Said("ever-married sample with all-women factors"))
    return Listed(parts)


def records_of(histories: object) -> Records:
    if not isinstance(histories, BirthHistories):
        raise not_histories(histories)
    return histories._records


def notes_of(histories: BirthHistories) -> tuple[Note, ...]:
    return histories._notes


def not_histories(given: object) -> DataError:
    return DataError(
        f"Expected BirthHistories, not {type(given).__name__}.",
        "Read the data first, with pplife.read_histories, read_dhs or another reader.",
    )


def _conditions(before: pd.DataFrame, after: pd.DataFrame) -> list[Note]:
    """The covariates of which a subset keeps only one level, which says who its women are."""
    kept = [
        Level(name, plain(column.iloc[0]))
        for name, column in after.items()
        if column.nunique(dropna=False) == 1 < before[name].nunique() and column.notna().all()
    ]
    return [note("condition", condition=Listed(kept))] if kept else []
