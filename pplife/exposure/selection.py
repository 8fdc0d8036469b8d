"""Many jobs, each on some of the women, in one pass: 700 districts cost what one country does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pplife.arrays import Array, Lookup
from pplife.exposure.blocks import Block, block_slices
from pplife.exposure.population import Loader, Population
from pplife.parallel import MANY, run, run_each, with_progress

_BUNDLE = 24  # blocks that are joined, so that a small group's women meet in one call


class Job(NamedTuple):
    function: Callable[[Block], Any]
    members: Array | None = None  # the patterns of its women; by default everyone
    share: float = 1  # of the clusters, which are picked as if at random


def run_jobs(population: Population, jobs: Sequence[Job]) -> Iterable[tuple[int, Any]]:
    """Pairs of a job's number and its result on some of its women, in a fixed order."""
    n_patterns, blocks = len(population.patterns), population.blocks
    if population.loaders:
        by_part = run(partial(_on_part, jobs, n_patterns), population.loaders, "processes")
        return chain.from_iterable(
            with_progress(by_part, len(population.loaders), "Standard errors")
        )
    women = sum(np.bincount(block.pattern, minlength=n_patterns) for block in blocks)
    total = sum(
        job.share * np.sum(np.asarray(women)[slice(None) if job.members is None else job.members])
        for job in jobs
    )
    tasks = _tasks(jobs, n_patterns, blocks)
    done = run_each(_call, list(tasks)) if len(jobs) >= MANY else run(_call, tasks, "threads")
    return (
        result[:2]
        for result in with_progress(
            done, int(total), "Standard errors", size=lambda result: result[2]
        )
    )


def _call(task: tuple[int, Job, Block]) -> tuple[int, Any, int]:
    number, job, block = task
    return number, job.function(block), len(block.born)


def _on_part(jobs: Sequence[Job], n_patterns: int, loader: Loader) -> list[tuple[int, Any]]:
    return [_call(task)[:2] for task in _tasks(jobs, n_patterns, loader())]


def _tasks(
    jobs: Sequence[Job], n_patterns: int, blocks: Iterable[Block]
) -> Iterator[tuple[int, Job, Block]]:
    remaining = iter(blocks)
    while bundle := list(islice(remaining, _BUNDLE)):
        women = by_pattern = None
        for number, job in enumerate(jobs):
            everyone = job.members is None or len(job.members) == n_patterns
            if everyone and job.share == 1:
                yield from ((number, job, block) for block in bundle)
                continue
            if women is None or by_pattern is None:
                women = Block.joined(bundle)
                by_pattern = Lookup(women.pattern, n_patterns)
            rows = (
                np.arange(len(women.born))
                if everyone or job.members is None
                else by_pattern.rows(job.members)
            )
            if job.share < 1:
                rows = rows[pd.util.hash_array(women.cluster[rows]) <= job.share * 2.0**64]
            for piece in block_slices(women.cluster[rows]):
                yield number, job, women.take(rows[piece])
