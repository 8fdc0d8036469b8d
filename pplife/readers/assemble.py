"""From a reader's columns to `BirthHistories`: refuse the impossible, and note the doubtful."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, collecting, require_one_of, warn
from pplife.files.inputs import fingerprints, listing_inputs
from pplife.histories.doubts import (
    history_doubts,
    marriage_doubts,
    men_doubts,
    round_doubts,
    selection_doubts,
    truncation_of,
    with_level_factors,
)
from pplife.histories.findings import Finding, finding, refusal
from pplife.histories.records import NEVER, Records, SurveyDesign
from pplife.histories.survey_design import numbered_clusters, units_of
from pplife.notes.phrases import Audience, Count, Phrase, counted, listing
from pplife.notes.record import Note, note
from pplife.readers.birth_histories import BirthHistories, notes_of, records_of
from pplife.readers.calendars import date_doubts
from pplife.readers.draft import Dated, Draft
from pplife.readers.impossible import impossible_records
from pplife.readers.stays import checked_stays, stay_notes

_NEARLY_ALL = 0.9  # a shuffled file has half of its births in each direction
P = ParamSpec("P")
Read = TypeVar("Read")  # histories, or a list of imputations


def reads(reader: Callable[P, Read]) -> Callable[P, Read]:
    """Make a reader's errors, warnings and notes advise only the keywords that it has."""
    caller = Audience(keywords=frozenset(inspect.signature(reader).parameters))

    def for_caller(histories: Any, warnings: Sequence[Note], files: Sequence[Path]) -> Any:
        said = {item.code for item in notes_of(histories)}  # whatever it warns of is a note too
        unsaid = [item for item in dict.fromkeys(warnings) if item.code not in said]
        return replace(
            histories,
            _records=records_of(histories).with_files(fingerprints(files)),
            _notes=tuple(item.for_caller(caller) for item in (*notes_of(histories), *unsaid)),
            _findings=tuple(item.for_caller(caller) for item in histories._findings),
        )

    @wraps(reader)
    def reading(*arguments: P.args, **options: P.kwargs) -> Any:
        try:
            with collecting() as warnings, listing_inputs() as files:
                read = reader(*arguments, **options)
        except DataError as error:
            raise error._reworded(lambda message: message.for_caller(caller)) from None
        for warning in dict.fromkeys(warnings):
            warn(warning.for_caller(caller))
        if isinstance(read, list):
            return [for_caller(one, warnings, files) for one in read]
        return for_caller(read, warnings, files)

    return reading


def assemble(draft: Draft, impossible: str = "raise", seed: int = 0) -> BirthHistories:
    require_one_of("impossible", impossible, ["raise", "drop"])
    if not len(draft.id):
        raise DataError("The women's table has no rows.")
    draft = _in_gregorian(draft)
    dated = Dated(draft, seed)
    psu, stratum = units_of(draft.psu), units_of(draft.stratum)
    findings, refused = impossible_records(draft, dated, psu, stratum)
    stays = None
    if draft.stays is not None:
        stays, of_stays, ruled_out = checked_stays(draft, dated)
        findings, refused = findings + of_stays, refused | ruled_out
    notes = draft.notes + draft.children.notes + dated.notes
    if errors := [item for item in findings if item.severity == "impossible"]:
        details = [item.message for item in errors]
        if refused.all():
            raise DataError("No woman has a usable record:", details=details)
        if impossible == "raise":
            raise refusal("The data have impossible records:", errors, "those women")
        orphans = sum(item.count for item in draft.findings if item.unit == "birth")
        also = Phrase(", and {} with no mother", Count(orphans, "birth")) if orphans else ""
        women = Count(int(refused.sum()), "woman")
        notes.append(warn(note("impossible-records", women=women, orphans=also)))

    rows = np.flatnonzero(~refused).astype(np.int32)
    clusters = numbered_clusters(draft.id.to_numpy()[rows], psu, stratum, rows)
    del psu, stratum
    records = _records(draft, dated, rows, *clusters).with_own_origin()
    del dated
    if stays is not None:
        stays = stays[~refused[stays.woman]].reset_index(drop=True)
        records = replace(records, stays=stays.assign(woman=np.searchsorted(rows, stays.woman)))
        notes += stay_notes(stays)
    if not records.weight.any():
        raise DataError("Every weight is zero.", "Check the weight column.")
    if draft.reported is not None:
        about = replace(records.about, reported=str(draft.reported.name))
        records = replace(records, reported=draft.reported.to_numpy()[rows], about=about)
    if (cut := draft.truncation or truncation_of(records)) is not None:
        records = replace(records, truncation=cut, truncated=np.ones(len(rows), dtype=bool))
    elif draft.complete and records.reported is not None:
        findings += _parity_check(records, records.reported, records.about.reported)
    records, of_factors = with_level_factors(records)
    doubts = men_doubts(records) + selection_doubts(records) + history_doubts(records)
    if draft.ever_married is not None and draft.married is not None:
        status = draft.ever_married.iloc[rows]
        of_marriages, contradictions = marriage_doubts(records, status, draft.married.name)
        doubts, findings = doubts + of_marriages, findings + contradictions
    doubts += round_doubts(records, _rounds(draft.calendar.surveys, rows))
    doubts += date_doubts(records.interview, draft.calendar.earliest)
    for doubt in doubts:
        warn(doubt)
    return BirthHistories(records, (*notes, *of_factors, *doubts), tuple(findings))


def _records(
    draft: Draft, dated: Dated, rows: Array, cluster: Array, survey_design: SurveyDesign
) -> Records:
    """Of the women in these `rows`."""
    everyone = len(rows) == len(draft.id)
    kept: Any = slice(None) if everyone else np.isin(draft.mother, rows)
    mother, births = draft.mother[kept], dated.births[kept].astype(np.int32)
    order = _in_order(
        mother, births, None if draft.children.order is None else draft.children.order[kept]
    )
    married, children, births = dated.married, {}, births[order]
    if draft.children.sex is not None:
        children["sex"] = draft.children.sex[kept][order]
    if draft.children.died is not None:
        children["died"] = dated.deaths(draft.children.died, draft.mother)[kept][order]
    if draft.children.interval is not None:
        children["interval"] = draft.children.interval[kept][order]
    if draft.children.has_died is not None:
        children["has_died"] = draft.children.has_died[kept][order].astype(np.int32)
    return Records(
        parity=np.bincount(mother, minlength=len(draft.id)).astype(np.int16)[rows],
        id=draft.id.to_numpy()[rows],
        born=dated.born[rows].astype(np.int32),
        interview=dated.interview[rows].astype(np.int32),
        married=None if married is None else np.nan_to_num(married[rows], nan=NEVER).astype("i4"),
        weight=np.ones(len(rows)) if draft.weight is None else draft.weight.to_numpy()[rows],
        cluster=cluster,
        births=births,
        covariates=draft.covariates.iloc[rows].reset_index(drop=True),
        survey_design=survey_design,
        factors={name: column.to_numpy()[rows] for name, column in draft.factors.items()},
        misfit=None if draft.misfit is None else draft.misfit[rows],
        children=children,
        recent_births=None if draft.recent_births is None else draft.recent_births[rows],
        about=replace(
            draft.about,
            design_columns=_design_columns(draft),
            unreadable=draft.children.unreadable,
            imputed=draft.imputed_dates(),
            vague={
                "births": draft.births.vague_share,
                "married": draft.married.vague_share if draft.married else 0,
            },
        ),
    )


def _design_columns(draft: Draft) -> tuple[tuple[str, str], ...]:
    weight = [] if draft.weight is None else [draft.weight]
    roles = {"weight": weight, "psu": draft.psu, "stratum": draft.stratum}
    return tuple((role, str(column.name)) for role, columns in roles.items() for column in columns)


def _in_order(mother: Array, births: Array, birth_order: Array | None) -> Array:
    """By mother and date. Twins go by `birth_order`, or else the way that the file runs."""
    # One key, which is nearly in order, sorts 28 times as fast as two.
    order = np.argsort(mother.astype(np.int64) * 8192 + births, kind="stable").astype(np.int32)
    tied = (np.diff(mother[order]) == 0) & (np.diff(births[order]) == 0)
    if not tied.any():
        return order
    twins = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
    if birth_order is not None and not np.isnan(birth_order[order[twins]]).any():
        rank = birth_order[order[twins]]
    else:
        later = (np.diff(mother[order]) == 0) & ~tied
        latest_first = later.any() and (np.diff(order)[later] < 0).mean() > _NEARLY_ALL
        rank = -order[twins] if latest_first else order[twins]
    order[twins] = order[twins][np.lexsort((rank, births[order[twins]], mother[order[twins]]))]
    return order


def _in_gregorian(draft: Draft) -> Draft:
    shift, notes = draft.calendar.shift(draft.interview.first)
    died, stays = draft.children.died, draft.stays
    if not shift.any():
        return replace(draft, notes=draft.notes + notes)
    return replace(
        draft,
        born=draft.born.shifted(shift),
        interview=draft.interview.shifted(shift),
        married=draft.married and draft.married.shifted(shift),
        births=draft.births.shifted(shift[draft.mother]),
        children=replace(draft.children, died=died and died.shifted(shift[draft.mother])),
        stays=stays
        and replace(
            stays,
            entry=stays.entry and stays.entry.shifted(shift[stays.woman]),
            exit=stays.exit and stays.exit.shifted(shift[stays.woman]),
        ),
        notes=draft.notes + notes,
    )


def _rounds(surveys: Array | None, rows: Array) -> Array | None:
    rounds = None if surveys is None else pd.factorize(surveys[rows])[0]
    return rounds if rounds is not None and rounds.any() else None


def _parity_check(records: Records, reported: Array, column: str) -> list[Finding]:
    """Hold the listed births to the reported number, which shows columns or rows gone missing."""
    differs = ~np.isnan(reported) & (reported != records.parity)
    if differs.mean() > 0.05:
        first = differs.argmax()
        raise DataError(
            f"For {counted(int(differs.sum()), 'woman')} (id {listing(records.id[differs])}), the "
            f"listed births do not add up to {column}, the children ever born: the first has "
            f"{records.parity[first]} of {reported[first]:g}.",
            "If columns or rows of births were cut off, keep all the births in the file.",
        )
    problem = "Listed births differ from children ever born"
    return finding("suspicious", column, problem, records.id[differs], "The list is used.")
