"""Refusing, before any work, a model that is too large for the formula's limit or the memory."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from pplife.errors import DataError
from pplife.exposure.blocks import BLOCK_SIZE
from pplife.exposure.population import has_levels
from pplife.exposure.sample import Sample
from pplife.models.formula import MAX_COLUMNS, Terms, with_pairs
from pplife.models.model import ModelRecipe
from pplife.models.terms import smooth_terms
from pplife.notes.phrases import Option, Phrase, Text

COPIES = 4  # of each large matrix that are alive at one time


def require_room(sample: Sample, recipes: Iterable[ModelRecipe], sandwich: bool) -> None:
    """`sandwich` says that linearized errors will need the covariance of all the coefficients."""
    shared = [recipe for recipe in recipes if recipe.variables]
    if not shared:
        return
    patterns, spec = sample.population.patterns[sample.women > 0], sample.exposure.spec
    levels = pd.Series({n: c.nunique() if has_levels(c) else 1 for n, c in patterns.items()})
    for recipe in shared:
        name = levels[recipe.variables].idxmax()
        cause = f"{name!r} has {levels[name]:,} levels" if levels[name] > 2 else "it has many terms"
        cures: list[Text] = ["Merge levels, or use fewer terms."]
        if spec.flexible:
            alone = Option("control", "none")
            cures.append(Phrase("Alone and with {}, {!r} may have thousands.", alone, name))
        sizes, widest = [], 0
        for step, label in enumerate(sample.scheme.labels):
            terms = recipe.by_transition.get(label, recipe.terms)
            columns = _columns(with_pairs(terms) if spec.interactions else terms, levels)
            if columns > MAX_COLUMNS:
                raise DataError(
                    f"The model has {columns:,} covariate columns, since {cause}; the limit is "
                    f"{MAX_COLUMNS}.",
                    *cures,
                )
            grid = sample.exposure.grid(step)
            modifiers = smooth_terms(grid, grid.start, sample.exposure, label)[1]
            mains = _columns(tuple(term for term in terms if len(term) == 1), levels)
            sizes.append(columns + mains * (len(modifiers.names) - 1))
            widest = max(widest, columns)
        numbers = sum(size**2 for size in sizes) + len(patterns) * widest
        if sandwich:
            numbers += sum(sizes) ** 2 + min(BLOCK_SIZE, sample.women.sum()) * max(sizes)
        if (needed := 8 * COPIES * numbers) > (free := free_memory()):
            raise DataError(
                f"The model needs about {needed / 1e9:.1f} GB, since {cause}, and "
                f"{free / 1e9:.1f} GB are free.",
                *cures,
            )


def _columns(terms: Terms, levels: pd.Series) -> int:
    """At least this many; a transformation may have more columns."""
    sizes = [[int(levels[f.variables[0]]) if f.is_plain else 1 for f in term] for term in terms]
    # A term without its margins has a column for every combination of its levels.
    alone = max((math.prod(of_term) - 1 for of_term in sizes), default=0)
    return max(alone, sum(math.prod(max(size - 1, 1) for size in of_term) for of_term in sizes))


def free_memory() -> float:
    """In bytes, within any limit on this process or its container."""
    process, free = psutil.Process(), [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - process.memory_info().vms)
    with suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - process.memory_info().rss)
    return float(min(free))
