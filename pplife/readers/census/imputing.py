"""Dating the dead and the absent children, with one pattern for all or one for each group."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, warn
from pplife.files.labelled import LabelledFrame
from pplife.labels.spelling import plain
from pplife.notes.phrases import Option, Phrase, covariates_listed, listing, name_it_with
from pplife.notes.record import Note, note
from pplife.parallel import one_blas_thread, with_progress
from pplife.readers.census import drawing
from pplife.readers.census.own_children import share_alive
from pplife.readers.census.pattern import Pattern
from pplife.readers.columns import covariates_of

FEW_MOTHERS = 200  # with a linked child; a smaller group takes the whole census's pattern
# Each needs a fit, and a column with more is probably an id.
MOST_PATTERNS = 1000


def patterns_of(
    women: LabelledFrame, by: str | Sequence[str] | None, linked: Array
) -> tuple[Array, list[str], list[Note]]:
    """Each woman's pattern, the patterns' names, and notes. Pattern 0 is the whole census's."""
    if not by:
        return np.zeros(len(linked), dtype=np.intp), [""], []
    cure = name_it_with("pattern_by")
    names = [str(women.column(name, cure).name) for name in ([by] if isinstance(by, str) else by)]
    values = covariates_of(women, names)[0].astype(object).fillna("(missing)")
    group, levels = pd.factorize(pd.MultiIndex.from_frame(values), sort=False)
    if len(levels) > MOST_PATTERNS:
        raise DataError(
            Phrase(
                "{} makes {:,} groups; the limit is {:,}.",
                Option("pattern_by", by),
                len(levels),
                MOST_PATTERNS,
            ),
            "Name fewer or coarser columns.",
        )
    labels = np.array([" / ".join(map(plain, level)) for level in levels], dtype=object)
    large = np.bincount(group, linked > 0) >= FEW_MOTHERS
    notes = [note("pattern-by-group", covariates=covariates_listed(names))]
    if not large.all():
        small = listing(labels[~large])
        notes.append(note("small-pattern-groups", mothers=FEW_MOTHERS, groups=small))
    return (np.cumsum(large) * large)[group], ["", *labels[large]], notes


def imputed(
    mothers: drawing.Mothers,
    weight: Array,
    pattern: Array,
    names: Sequence[str],
    survivors: pd.Series | None,
    seed: int,
    random: np.random.Generator,
) -> tuple[Array, Array, list[Note]]:
    """The mother and the age in months of each dead or absent child, and notes."""
    if not weight @ mothers.n_linked:
        raise DataError(
            "No child could be linked to a woman who has a weight.",
            Phrase(
                "Check {}, {} and {}, and that the file holds whole households.",
                Option("mother"),
                Option("relationship"),
                Option("weight"),
            ),
        )
    alive = None if survivors is None else share_alive(survivors)
    women, months, mortalities, settled = [], [], [], True
    used = np.unique(pattern)
    for number in with_progress(used, len(used), "Patterns"):
        rows, fitted = np.flatnonzero(pattern == number), Pattern(int(mothers.age.max()), alive)
        pattern_weight = weight * (pattern == number) if number else weight
        with one_blas_thread():
            settled &= drawing.settle(mothers, pattern_weight, fitted, random)
        woman, age = drawing.draw(mothers.take(rows), fitted, random)
        women.append(rows[woman])
        months.append(age)
        mortalities.append(f"{fitted.dead_by_five:.3f}" + (f" ({names[number]})" if number else ""))
    dead, absent = mothers.missing.sum(axis=0)
    notes = [
        note(
            "imputed-births",
            dead=dead,
            absent=absent,
            source="fitted" if alive is None else "given",
            mortality=listing(mortalities, 6),
            seed=seed,
        )
    ]
    if not settled:
        notes.append(warn(note("unsettled-pattern")))
    return np.concatenate(women), np.concatenate(months), notes
