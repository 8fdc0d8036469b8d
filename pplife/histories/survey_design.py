"""A survey design from the columns that name PSUs and strata."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array, compress, distinct_pairs
from pplife.histories.records import SurveyDesign
from pplife.labels.spelling import distinct_texts, parse_numbers, plain


@dataclass(frozen=True)
class Units:
    codes: Array  # (woman,) in the sorted order of the values; -1 if any value is missing
    values: pd.DataFrame  # a row per code


def units_of(columns: Sequence[pd.Series]) -> Units | None:
    """The combinations of the columns that name PSUs or strata."""
    if not columns:
        return None
    codes, values = np.zeros(len(columns[0]), dtype=np.int64), pd.DataFrame(index=[0])
    missing = np.zeros(len(codes), dtype=bool)
    for i, column in enumerate(columns):
        if not pd.api.types.is_integer_dtype(column):
            numbers, unreadable = parse_numbers(column, whole=True)
            if unreadable.any():
                places, texts = distinct_texts(column)
                numbers = np.array([text or None for text in texts], dtype=object)[places]
            column = pd.Series(numbers)
        part, uniques = pd.factorize(column, sort=True)
        missing |= part < 0
        uniques = np.asarray(uniques) if len(uniques) else np.zeros(1)
        (earlier, latest), codes = distinct_pairs(codes, np.maximum(part, 0))
        values = values.iloc[earlier].reset_index(drop=True)
        values[i] = uniques[latest]
    return Units(np.where(missing, -1, codes), values)


def _whole_as_integers(column: pd.Series) -> pd.Series:
    """One file may hold as floats what another holds as integers."""
    whole = pd.api.types.is_numeric_dtype(column) and (column % 1 == 0).all()
    return column.astype(np.int64) if whole else column


def numbered_clusters(
    ids: Array, psu: Units | None, stratum: Units | None, rows: Array
) -> tuple[Array, SurveyDesign]:
    """Number the clusters stratum by stratum, since PSU numbers may repeat across strata."""
    strata, names = np.zeros(len(rows), dtype=int), [""]
    if stratum is not None:
        used, strata = compress(stratum.codes[rows])
        names = [" ".join(map(plain, row)) for row in stratum.values.to_numpy(object)[used]]
    units = pd.factorize(ids, sort=True)[0] if psu is None else psu.codes[rows]
    (stratum_of, unit_of), cluster = distinct_pairs(strata, units)
    keys = None
    if psu is not None:
        values = psu.values.apply(_whole_as_integers)
        keys = pd.util.hash_pandas_object(values, index=False).to_numpy()[unit_of]
        keys = keys ^ pd.util.hash_array(np.array(names, dtype=object))[stratum_of]
    survey_design = SurveyDesign(np.bincount(stratum_of), tuple(names), psu is not None, keys)
    return cluster.astype(np.int32), survey_design
