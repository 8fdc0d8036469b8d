"""The trials behind a window's models, which the models themselves keep only as cells."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from pplife.arrays import Array, runs
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.population import Population
from pplife.exposure.selection import Job, run_jobs
from pplife.inference.scores import Scorer
from pplife.models.capacity import COPIES, free_memory
from pplife.prediction.targets import WindowStudy

_RESERVED = (
    "id",
    "transition",
    "age",
    "duration",
    "event",
    "offset",
    "weight",
    "psu",
    "stratum",
    "step",
    "pattern",
)


def count_trials(study: WindowStudy) -> list[Array]:
    """For each model, the (transition,) numbers of the interviewed women's trials."""
    jobs = [
        Job(partial(_count, Scorer.of(study.sample, model)), model.members.patterns)
        for model in study.models
    ]
    counts = [np.zeros(len(model.transitions), dtype=int) for model in study.models]
    for number, of_block in run_jobs(study.sample.population, jobs):
        counts[number] += of_block
    return counts


def _count(scorer: Scorer, block: Block) -> Array:
    counts = np.zeros(len(scorer.model.transitions), dtype=int)
    for step, spells in scorer.spells(block):
        counts[step] = np.diff(spells.edges) @ block.interviewed[spells.woman]
    return counts


def trials_frame(
    study: WindowStudy, population: Population, label: str | None, design: bool
) -> pd.DataFrame:
    """A row for each trial of one transition or of all. The `population` has the women's ids."""
    _require_room(study, label, design)
    scorers = [Scorer.of(study.sample, model) for model in study.models]
    jobs = [
        Job(partial(_listed, scorer, label, design), scorer.model.members.patterns)
        for scorer in scorers
    ]
    frame = pd.concat([part for _, parts in run_jobs(population, jobs) for part in parts])
    frame = frame.sort_values("step", kind="stable").reset_index(drop=True)
    frame.insert(
        1, "transition", pd.Categorical.from_codes(frame.pop("step"), study.sample.scheme.labels)
    )
    pattern, place = frame.pop("pattern"), frame.columns.get_loc("psu")
    frame.insert(place + 1, "stratum", population.survey_design.stratum_of(frame.psu - 1) + 1)
    covariates = (
        population.patterns.iloc[pattern].reset_index(drop=True).rename(columns=_unreserved)
    )
    covariates = covariates.drop(columns=frame.columns, errors="ignore")
    if not population.interviewed.all():
        covariates.insert(0, "interviewed", population.interviewed[pattern])
    return pd.concat([frame.iloc[:, : place + 2], covariates, frame.iloc[:, place + 2 :]], axis=1)


def _unreserved(name: str) -> str:
    return f"{name}_covariate" if name in _RESERVED else name


def _listed(scorer: Scorer, label: str | None, design: bool, block: Block) -> list[pd.DataFrame]:
    assert block.id is not None
    frames, model = [], scorer.model
    for step, spells in scorer.spells(block):
        transition = model.transitions[step]
        if label not in (None, transition.label):
            continue
        woman, age = spells.per_trial(spells.woman), runs(spells.first_age, np.diff(spells.edges))
        columns = {
            "id": block.id[woman],
            "step": step,
            "age": age,
            "duration": age - spells.per_trial(spells.start_age),
            "event": np.bincount(spells.event_trials, minlength=len(age)),
            "offset": np.log(spells.share),
            "weight": block.weight[woman],
            "psu": block.cluster[woman] + 1,
            "pattern": block.pattern[woman],
        }
        frame = pd.DataFrame(columns)
        if design:
            matrix = transition.design_matrix
            z = matrix.columns.z[model.members.place_of(block.pattern[woman], scorer.n_patterns)]
            terms = pd.DataFrame(matrix.matrix(spells.point, z), columns=matrix.names)
            terms = terms.loc[:, transition.solution.free].rename(columns=_unreserved)
            frame = pd.concat([frame, terms], axis=1)[matrix.modelled[spells.point]]
        frames.append(frame)
    return frames


def _require_room(study: WindowStudy, label: str | None, design: bool) -> None:
    """The weighted cells tell the number of trials, without a pass over the women."""
    chosen = [t for model in study.models for t in model.transitions if label in (None, t.label)]
    trials = sum(transition.cells.at_risk.sum() for transition in chosen)
    width = len(_RESERVED) + study.sample.population.patterns.shape[1]
    width += design * max(transition.design_matrix.size for transition in chosen)
    if (needed := 8 * COPIES * trials * width) > (free := free_memory()):
        raise DataError(
            f"About {trials:,.0f} trials with {width} columns need {needed / 1e9:.1f} GB, and "
            f"{free / 1e9:.1f} GB are free.",
            "Ask for one transition at a time, or fit a subset of the women.",
        )
