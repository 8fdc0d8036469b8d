"""The parts of a gap between two life tables, by transition or by age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.exposure.groups import Group
from pplife.inference.methods import estimate
from pplife.inference.statistic import Statistic
from pplife.notes.phrases import Option, Phrase, listing
from pplife.parallel import workers
from pplife.prediction.borrowing import Selection, stepwise_replacement
from pplife.prediction.targets import table_at
from pplife.results import gaps
from pplife.results.computed import KEYS, by_psus
from pplife.results.estimate import Estimate
from pplife.results.fitted_tables import FittedTables
from pplife.results.view import View
from pplife.transitions import START_AGE, Scheme, age_groups


def parts_of_gaps(view: View, tables: FittedTables, pairs: pd.DataFrame, by: str) -> pd.DataFrame:
    """`pairs` is as `gaps.pairs_of` gives it."""
    require_one_of("by", by, ["transition", "age"])
    if pairs.key.nunique() > 1:
        raise DataError(
            Phrase("Say which with {}: {}.", Option("key"), listing(pairs.key.unique(), 20))
        )
    frames, splits = [], []
    for pair in pairs.to_dict("records"):
        rows = view.computed.index.loc[[pair["row"], pair["other"]], KEYS[:4]]
        groups = [Group(*group) for group in rows.to_numpy()]
        one, other = (tables.of_group(group)[0][1] for group in groups)
        if one.scheme != other.scheme:
            raise DataError("The two windows stop at different ages.", "Give them one max_age.")
        labels, part = _parts(one.scheme, by)
        splits.append((groups, part, one.measures.keys.index((pair["measure"], pair["key"]))))
        sides = {name: pair[name] for name in (*KEYS, "reference")}
        frames.append(pd.DataFrame(sides | {"key": labels}))
    statistics = []
    for studies in tables.studies:
        selection, sums = Selection(), []
        for groups, part, measure in splits:
            places = (tables.places[group] for group in groups)
            first, second = (selection.add(studies[p[0]], *table_at(studies, p)) for p in places)
            sums.append([(1, stepwise_replacement(first, second, part, measure))])
        statistics.append(Statistic.of_sums(selection.studies(), sums))
    with workers(view.context.n_jobs):
        values, uncertainty, _ = estimate(statistics, tables.errors)
        frame = pd.concat(frames, ignore_index=True)
        for side in (frame, frame.assign(level=frame.reference)):
            uncertainty = by_psus(uncertainty, side, view.context.psus)
        parts = [Estimate(value, {(uncertainty, i): 1}) for i, value in enumerate(values)]
        return frame.join(gaps.summary(parts))


def _parts(scheme: Scheme, by: str) -> tuple[list[str], Array]:
    """Their labels, and the part that each (step, age) belongs to."""
    step, age = np.indices((scheme.n_steps, scheme.n_ages))
    if by == "transition":
        return scheme.labels, step
    require_ages(scheme)
    return list(age_groups(START_AGE, scheme.max_age)), age // 5


def require_ages(scheme: Scheme) -> None:
    if not scheme.by_age:
        raise DataError(
            "A P_it table has no ages after its first transition.",
            Phrase("Use {}.", Option("method", "pait", of="Spec")),
        )
