"""A `Population` from histories in memory, or from parts on disk."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, rank_in_run, totals
from pplife.errors import DataError, require_one_of, warn
from pplife.exposure.blocks import Block, blocks_of
from pplife.exposure.episodes import covariates_in, episodes_of
from pplife.exposure.population import (
    Missing,
    Population,
    code_warnings,
    distinct_rows,
    has_levels,
    usable_patterns,
)
from pplife.exposure.vague_dates import order_warnings
from pplife.files.inputs import fingerprints
from pplife.histories.census_pattern import pattern_warnings
from pplife.histories.covariates import as_covariate
from pplife.histories.origins import Origin
from pplife.histories.records import About, Records, SurveyDesign, Truncation, vaguest
from pplife.histories.reporting import Reporting, reporting_of
from pplife.labels.spelling import natural_key, plain
from pplife.notes.phrases import TOTAL, Option, Phrase, counted, listing
from pplife.notes.record import Note, added_up
from pplife.parallel import run, with_progress
from pplife.readers.birth_histories import describe_survey_design, notes_of, records_of
from pplife.readers.parts import HistoriesInParts, Part, Women, parts_of


def population_of(
    histories: Women,
    names: Sequence[str],
    missing: Missing,
    grouping: Collection[str],
    with_ids: bool = False,
) -> Population:
    """Prepare the women. Covariates in `grouping` must have levels, or codes that serve as such."""
    require_one_of("missing", missing, ["raise", "drop", "level"])
    if isinstance(histories, HistoriesInParts):
        return _from_parts(histories, names, missing, grouping, with_ids)
    records = records_of(histories)
    episodes = episodes_of(records, names)
    woman: Array | slice = slice(None) if episodes is None else episodes.woman.to_numpy()
    pattern, patterns, notes = usable_patterns(
        records.covariates[list(names)]
        if episodes is None
        else covariates_in(episodes, records, names),
        records.weight[woman] > 0,
        records.id[woman],
        records.parity[woman],
        missing,
        grouping,
        labelled=records.about.labelled,
    )
    changing = tuple(name for name in names if name in records.changing)
    grouped = [name for name in names if has_levels(patterns[name]) and name not in changing]
    factors = [name for name in (TOTAL, *names) if name in records.factors]
    once = pattern if episodes is None else pattern[~episodes.woman.duplicated(keep="last")]
    return Population(
        *_with_factors(patterns, factors),
        survey_design=records.survey_design,
        blocks=list(blocks_of(records, pattern, factors, len(patterns), episodes, with_ids)),
        described=describe_survey_design(
            records.survey_design, np.ptp(records.weight) > 0, bool(factors)
        ),
        notes=(*notes_of(histories), *notes),
        fieldwork=(records.interview.min(), records.interview.max()),
        truncation=records.truncation,
        about=records.about,
        women=np.bincount(once[once >= 0], minlength=len(patterns) * (1 + len(factors))),
        reporting=reporting_of(records),
        warnings=(
            *pattern_warnings(records, grouped),
            *code_warnings(patterns),
            *order_warnings(records.about, changing),
        ),
        changing=changing,
        has_stays=records.stays is not None,
        has_exits=records.has_exits,
        has_undated_births=records.has_undated_births,
    )


def _with_factors(patterns: pd.DataFrame, factors: Sequence[str]) -> tuple[pd.DataFrame, Array]:
    repeated = pd.concat([patterns] * (1 + len(factors)), ignore_index=True)
    return repeated, np.repeat(["", *factors], len(patterns))


@dataclass(frozen=True)
class _Summary:
    """What must be known of every part before any can be reduced."""

    values: pd.DataFrame  # the distinct covariates, then whether the weight is positive
    counts: Array  # (row of values,) women
    children: Array  # (row of values,)
    examples: Array  # (row of values,) an id
    orders: dict[str, list[str]]
    survey_design: SurveyDesign
    weights: tuple[float, float]  # the lowest and the highest
    ids: tuple[int, int] | None  # the lowest and the highest, if they are numbers
    shape: tuple[bool, ...]  # whether it has marriage dates, PSUs, strata and all-women factors
    fieldwork: tuple[int, int]
    truncation: Truncation | None
    reporting: Reporting
    has_stays: bool
    about: About
    has_exits: bool
    has_undated_births: bool
    notes: list[Note]
    warnings: list[Note]


def _kinds(records: Records, names: Sequence[str]) -> tuple[Array, pd.DataFrame]:
    weighted = pd.Categorical.from_codes((records.weight > 0).astype(np.int8), [False, True])
    return distinct_rows(pd.concat([records.covariates[list(names)], pd.Series(weighted)], axis=1))


def _summary(names: Sequence[str], skip: Collection[str], part: Part) -> _Summary:
    loaded = part.load(skip)
    r = records_of(loaded.histories)
    if lacking := [name for name in names if name not in r.covariates]:
        raise DataError(f"The part {part.name!r} has no covariate {listing(lacking)}.", "Add it.")
    kind, values = _kinds(r, names)
    example = np.zeros(len(values), dtype=np.intp)
    example[kind] = np.arange(len(r))
    return _Summary(
        values,
        np.bincount(kind),
        np.bincount(kind, r.parity),
        r.id[example],
        loaded.orders,
        r.survey_design,
        (r.weight.min(), r.weight.max()),
        (r.id.min(), r.id.max()) if r.id.dtype != object else None,
        (
            r.married is None,
            r.survey_design.clustered,
            r.survey_design.stratum_names == ("",),
            not r.factors,
        ),
        (r.interview.min(), r.interview.max()),
        r.truncation,
        Reporting.of(r),
        r.stays is not None,
        r.about,
        r.has_exits,
        r.has_undated_births,
        list(notes_of(loaded.histories)),
        loaded.warnings,
    )


@dataclass(frozen=True)
class _Piece:
    """A part's women, as the whole data set numbers them."""

    part: Part
    pattern: Array  # (row of the part's values,) -1 for women who are left out
    cluster: Array  # with PSUs (cluster,), -1 for those of another task; else (stratum,) the first

    def load(self, names: Sequence[str], skip: Collection[str]) -> tuple[Records, Array]:
        records = records_of(self.part.load(skip).histories)
        numbers, sizes = self.cluster, records.survey_design.sizes
        if not records.survey_design.clustered:
            numbers = np.repeat(numbers, sizes) + rank_in_run(sizes)
        pattern = self.pattern[_kinds(records, names)[0]]
        records = replace(records, cluster=numbers[records.cluster])
        rows = np.flatnonzero((records.cluster >= 0) & (pattern >= 0))
        return records.take(rows), pattern[rows]


def _blocks(
    pieces: Sequence[_Piece],
    names: Sequence[str],
    skip: Collection[str],
    factors: Sequence[str],
    n_patterns: int,
    with_ids: bool,
) -> Iterator[Block]:
    """One task: a part, with the rest of the PSUs that it shares with other parts."""
    records, patterns = zip(*(piece.load(names, skip) for piece in pieces), strict=True)
    joined, pattern = Records.joined(records), np.concatenate(patterns)
    episodes = episodes_of(joined, ())
    pattern = pattern if episodes is None else pattern[episodes.woman]
    return blocks_of(joined, pattern, factors, n_patterns, episodes, with_ids)


def _from_parts(
    histories: HistoriesInParts,
    names: Sequence[str],
    missing: Missing,
    grouping: Collection[str],
    with_ids: bool = False,
) -> Population:
    parts, skip = parts_of(histories), set(histories.covariates) - set(names)
    summaries = run(partial(_summary, names, skip), parts, "processes")
    seen = list(with_progress(summaries, len(parts), "Reading"))
    if odd := [parts[i].name for i, summary in enumerate(seen) if summary.shape != seen[0].shape]:
        raise DataError(
            f"The parts {listing(odd)} differ from {parts[0].name!r} in having marriage dates, "
            "PSUs, strata or all-women factors.",
            "Give every part the same columns.",
        )
    _require_distinct_ids(histories, seen)
    for warning in added_up(item for summary in seen for item in summary.warnings):
        warn(warning)
    frame, merges = _common_values(seen, names)
    counts = np.concatenate([summary.counts for summary in seen])
    pattern, patterns, notes = usable_patterns(
        frame,
        np.concatenate([summary.values.iloc[:, -1].to_numpy(dtype=bool) for summary in seen]),
        np.concatenate([summary.examples for summary in seen]),
        np.concatenate([summary.children for summary in seen]),
        missing,
        grouping,
        counts,
    )
    by_part = np.split(
        pattern, np.cumsum([len(summary.counts) for summary in seen[:-1]], dtype=int)
    )
    survey_design, tasks = _common_survey_design([summary.survey_design for summary in seen])
    origins = [summary.survey_design.origins[0] for summary in seen]
    origin = Origin.of_parts(origins, len(survey_design.sizes))
    survey_design = replace(survey_design, origins=(origin,))
    factors = [] if seen[0].shape[-1] else [TOTAL]
    pieces = [[_Piece(parts[i], by_part[i], cluster) for i, cluster in task] for task in tasks]
    loaders = [
        partial(_blocks, task, names, skip, factors, len(patterns), with_ids) for task in pieces
    ]
    weighted = np.ptp([summary.weights for summary in seen]) > 0
    return Population(
        *_with_factors(patterns, factors),
        survey_design=survey_design,
        blocks=(),
        described=describe_survey_design(survey_design, weighted, bool(factors)),
        notes=(*added_up(item for summary in seen for item in summary.notes), *merges, *notes),
        fieldwork=(min(s.fieldwork[0] for s in seen), max(s.fieldwork[1] for s in seen)),
        truncation=Truncation.of_all(summary.truncation for summary in seen),
        warnings=tuple(code_warnings(patterns)),
        about=About(
            counted(len(parts), "Parquet part"),
            vague=vaguest(summary.about.vague for summary in seen),
            files=fingerprints(file.path for part in parts for file in (*part.women, *part.births)),
            design_columns=seen[0].about.design_columns,
        ),
        women=totals(
            pattern[pattern >= 0], counts[pattern >= 0], len(patterns) * (1 + len(factors))
        ),
        reporting={"": sum((summary.reporting for summary in seen[1:]), seen[0].reporting)},
        loaders=loaders,
        has_stays=seen[0].has_stays,
        has_exits=any(summary.has_exits for summary in seen),
        has_undated_births=any(summary.has_undated_births for summary in seen),
    )


def _common_values(
    seen: Sequence[_Summary], names: Sequence[str]
) -> tuple[pd.DataFrame, list[Note]]:
    """The parts' distinct covariates, one part after another, under one set of levels."""
    frame = pd.DataFrame(index=pd.RangeIndex(sum(len(summary.counts) for summary in seen)))
    notes = []
    for name in names:
        columns = [summary.values[name] for summary in seen]
        if not any(map(has_levels, columns)):
            frame[name] = np.concatenate(columns)
            continue
        labels = pd.concat([c.astype(object).map(plain, na_action="ignore") for c in columns])
        stored = [level for summary in seen for level in summary.orders.get(name, [])]
        levels = dict.fromkeys([*stored, *sorted(labels.dropna().unique(), key=natural_key)])
        column = pd.Series(pd.Categorical(labels, list(levels)), name=name)
        frame[name], changes = as_covariate(column)
        notes += changes
    return frame, notes


def _common_survey_design(
    survey_designs: Sequence[SurveyDesign],
) -> tuple[SurveyDesign, list[list[tuple[int, Array]]]]:
    """The whole design, and for each task its parts and their `_Piece.cluster`."""
    names = sorted(
        {name for survey_design in survey_designs for name in survey_design.stratum_names},
        key=natural_key,
    )
    strata = [
        pd.Index(names).get_indexer(list(survey_design.stratum_names))
        for survey_design in survey_designs
    ]
    if not survey_designs[0].clustered:
        counts = np.zeros((len(names), len(survey_designs)), dtype=np.int64)
        for i, survey_design in enumerate(survey_designs):
            counts[strata[i], i] = survey_design.sizes
        first = offsets(counts.ravel())[:-1].reshape(counts.shape)
        tasks = [[(i, first[stratum, i])] for i, stratum in enumerate(strata)]
        return SurveyDesign(counts.sum(axis=1), tuple(names), False), tasks

    rows = pd.concat(
        pd.DataFrame(
            {"stratum": strata[i][survey_design.stratum], "key": survey_design.keys, "part": i}
        )
        for i, survey_design in enumerate(survey_designs)
    ).reset_index(drop=True)
    # Numbered in order of appearance within strata, so that sorted data keep their order.
    rows["psu"] = pd.factorize(rows.key)[0]
    by_psu = rows.groupby(["stratum", "psu"])
    rows["cluster"] = by_psu.ngroup()
    # A PSU's women must meet in one task. Those that parts share are dealt out evenly.
    owns = by_psu.cumcount() == rows.cluster % by_psu.key.transform("size")
    owner = rows[owns].set_index("cluster").part.sort_index().to_numpy()
    tasks = [[] for _ in survey_designs]
    for i, column in rows.groupby("part").cluster:
        cluster = column.to_numpy()
        for task in np.unique(owner[cluster]):
            tasks[task].append((i, np.where(owner[cluster] == task, cluster, -1)))
    sizes = np.bincount(rows.stratum[owns], minlength=len(names))
    return SurveyDesign(sizes, tuple(names), True), [task for task in tasks if task]


def _ids(skip: Collection[str], part: Part) -> Array:
    """Numbers stand for themselves, and texts are hashed."""
    ids = records_of(part.load(skip).histories).id
    return pd.util.hash_array(ids).view(np.int64) if ids.dtype == object else ids


def _require_distinct_ids(histories: HistoriesInParts, seen: Sequence[_Summary]) -> None:
    """Parts with separate ranges of ids need no second look; others cost 8 bytes a woman."""
    ranges = sorted(summary.ids for summary in seen if summary.ids)
    if len(ranges) == len(seen) and all(a[1] < b[0] for a, b in pairwise(ranges)):
        return
    parts, read = parts_of(histories), partial(_ids, histories.covariates)
    ids = np.concatenate(list(run(read, parts, "processes")))
    ids.sort()
    repeated = ids[1:][ids[1:] == ids[:-1]]
    if len(repeated):
        holders = [part for part in parts if repeated[0] in read(part)]
        named = records_of(holders[0].load().histories).id[read(holders[0]) == repeated[0]][0]
        raise DataError(
            f"{len(repeated):,} ids come again in another part, such as {named} in "
            f"{listing(part.name for part in holders)}.",
            Phrase(
                "Keep all of a woman's rows in one part, and give her an id of her own; {} may "
                "name several columns.",
                Option("id"),
            ),
        )
