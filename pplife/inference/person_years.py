"""The trials behind a window's models, which the models themselves keep only as cells."""

from __future__ import annotations

from functools import partial

import numpy as np

from pplife.arrays import Array
from pplife.exposure.blocks import Block
from pplife.exposure.selection import Job, run_jobs
from pplife.inference.scores import Scorer
from pplife.prediction.targets import WindowStudy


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
