"""`pool`: several surveys as one set of histories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, ratio
from pplife.errors import DataError, require_one_of, warn
from pplife.histories.covariates import as_covariate
from pplife.histories.records import About, Records, SurveyDesign, vaguest
from pplife.notes.phrases import TOTAL, Call, Covariate, Option, Phrase, listing
from pplife.notes.record import note
from pplife.readers.birth_histories import BirthHistories, notes_of, records_of

Weights = Literal["as_given", "equal"] | Mapping[str, float] | Sequence[float]
_UNEVEN = 20  # a ratio of two surveys' mean weights that suggests different units


def pool(surveys: Mapping[str, BirthHistories], *, weights: Weights = "as_given") -> BirthHistories:
    """Pool surveys, keeping their ids, PSUs and strata apart.

    The keys of `surveys` become the covariate ``survey``.

    Parameters
    ----------
    weights
        How much each survey counts. ``"as_given"``: by the sum of its weights. ``"equal"``:
        all alike. Or the number of women in each survey's population, by name or in order.
    """
    if not isinstance(surveys, Mapping) or not surveys:
        raise DataError("pool() takes named surveys, as in pool({'2010': first, '2015': second}).")
    names = [str(name) for name in surveys]
    parts = [records_of(histories) for histories in surveys.values()]
    if any("survey" in part.covariates for part in parts):
        raise DataError(
            "A covariate is already named 'survey'.", "Pool all the surveys in one call."
        )
    notes = [item.coming_from(str(name)) for name, h in surveys.items() for item in notes_of(h)]
    shares = _sizes(weights, names, parts)
    parts = [
        replace(part, weight=part.weight * (size / part.weight.sum()))
        for part, size in zip(parts, shares, strict=True)
    ]
    means = shares / [len(part) for part in parts]
    if isinstance(weights, str) and weights == "as_given" and means.max() > _UNEVEN * means.min():
        heaviest, lightest = names[means.argmax()], names[means.argmin()]
        times = means.max() / means.min()
        notes.append(
            warn(note("uneven-weights", heaviest=heaviest, lightest=lightest, times=times))
        )
    described = (f"{n} {s:.1%}" for n, s in zip(names, shares / shares.sum(), strict=True))
    notes.append(note("pooled-shares", shares=listing(described, 20)))
    if len({part.married is None for part in parts}) > 1:
        notes.append(note("marriage-not-pooled"))
    for name in {name for part in parts for name in part.changing}:
        if fixed := [
            n
            for n, p in zip(names, parts, strict=True)
            if name in p.covariates and name not in p.changes
        ]:
            notes.append(
                warn(note("changes-not-pooled", covariate=Covariate(name), surveys=listing(fixed)))
            )
    covariates = _pooled_covariates(parts)
    sizes = [len(part) for part in parts]
    covariates["survey"] = pd.Categorical.from_codes(np.repeat(range(len(parts)), sizes), names)
    for name in covariates:
        covariates[name], changes = as_covariate(covariates[name])
        notes += changes

    clusters = offsets(np.array([part.survey_design.n_clusters for part in parts]))
    named = list(zip(names, parts, strict=True))
    joined = Records.joined(parts)
    records = replace(
        joined,
        id=np.array([f"{name}:{id}" for name, part in named for id in part.id], dtype=object),
        cluster=joined.cluster + np.repeat(clusters[:-1], sizes),
        covariates=covariates,
        about=About(
            listing(names, 20),
            {name: title for part in parts for name, title in part.about.titles.items()},
            frozenset().union(*(part.about.labelled for part in parts)),
            {name: why for part in parts for name, why in part.about.unreadable.items()},
            unbalanced=isinstance(weights, str) and weights == "as_given" and len(parts) > 1,
            vague=vaguest(part.about.vague for part in parts),
            vague_changes=vaguest(part.about.vague_changes for part in parts),
            codes={
                name: codes
                for name, codes in parts[0].about.codes.items()
                if all(part.about.codes.get(name) == codes for part in parts)
            },
            files=tuple(dict.fromkeys(file for part in parts for file in part.about.files)),
            design_columns=tuple(
                dict.fromkeys(x for part in parts for x in part.about.design_columns)
            ),
            from_census=any(part.about.from_census for part in parts),
            imputed=tuple(counts for part in parts for counts in part.about.imputed),
        ),
        survey_design=SurveyDesign(
            np.concatenate([part.survey_design.sizes for part in parts]),
            tuple(f"{name}:{s}" for name, part in named for s in part.survey_design.stratum_names),
            any(part.survey_design.clustered for part in parts),
            origins=tuple(origin for part in parts for origin in part.survey_design.origins),
        ),
    )
    if records.factors:  # each survey's factors are exactly right for the covariate "survey"
        records = replace(records, factors={**records.factors, "survey": records.factors[TOTAL]})
    findings = [
        replace(item, column=f"{name}: {item.column}")
        for name, h in surveys.items()
        for item in h._findings
    ]
    return BirthHistories(records, tuple(notes), tuple(findings))


def balanced(histories: BirthHistories) -> BirthHistories:
    """Pooled surveys that count equally, unless their user has weighted them."""
    records = records_of(histories)
    if not records.about.unbalanced or "survey" not in records.covariates:
        return histories
    survey = pd.factorize(records.covariates["survey"], use_na_sentinel=False)[0]
    sums = np.bincount(survey, records.weight)
    weight = records.weight * ratio(np.array(len(records) / len(sums)), sums, 0)[survey]
    outdated = ("pooled-shares", "uneven-weights")
    notes = [item for item in notes_of(histories) if item.code not in outdated]
    notes.append(note("surveys-count-equally"))
    return replace(histories, _records=replace(records, weight=weight), _notes=tuple(notes))


def _sizes(weights: Weights, names: Sequence[str], parts: Sequence[Records]) -> Array:
    """(survey,) what its weights should add up to."""
    if isinstance(weights, str):
        require_one_of("weights", weights, ["as_given", "equal"])
        if weights == "equal":
            return np.full(len(parts), np.mean([len(part) for part in parts]))
        return np.array([part.weight.sum() for part in parts])
    if isinstance(weights, Mapping | pd.Series):
        given = {str(name): size for name, size in weights.items()}
        sizes = [given.get(name) for name in names] if len(given) == len(names) else []
    else:
        sizes = np.ravel(np.array(weights, dtype=object)).tolist()
    if len(sizes) != len(names) or not all(
        isinstance(s, Real) and 0 < float(s) < np.inf for s in sizes
    ):
        raise DataError(
            Phrase(
                "{} must be 'as_given', 'equal', or a positive population size for each of {}.",
                Option("weights", weights),
                listing(map(repr, names), 20),
            )
        )
    return np.array(sizes, dtype=float)


def _pooled_covariates(parts: Sequence[Records]) -> pd.DataFrame:
    pooled = {}
    for name in dict.fromkeys(name for part in parts for name in part.covariates):
        present = [part.covariates[name] for part in parts if name in part.covariates]
        levels = [c.cat.categories for c in present if isinstance(c.dtype, pd.CategoricalDtype)]
        if 0 < len(levels) < len(present):
            raise DataError(
                f"{name!r} has labels in one survey and numbers in another.",
                Phrase(
                    "Recode it {} before pooling.", Call("with assign()", "in one of the files")
                ),
            )
        labels = list(dict.fromkeys(label for part in levels for label in part))
        dtype = pd.CategoricalDtype(labels) if levels else float
        columns = [
            part.covariates.get(name, pd.Series([None] * len(part))).astype(object).astype(dtype)
            for part in parts
        ]
        pooled[name] = pd.concat(columns, ignore_index=True)
    return pd.DataFrame(pooled, index=pd.RangeIndex(sum(map(len, parts))))
