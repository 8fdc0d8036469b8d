"""The arrays behind a set of birth histories. All dates are Gregorian century month codes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, runs

NEVER = 1_000_000  # the date of an event that has not happened
TOTAL = "total"  # the whole sample, as a covariate and as a level


@dataclass(frozen=True)
class SurveyDesign:
    """Clusters and strata. It stays whole when women are left out, as subgroup errors need."""

    stratum: Array  # (cluster,) codes
    stratum_names: tuple[str, ...]
    clustered: bool  # False: each woman is her own cluster

    @property
    def n_clusters(self) -> int:
        return len(self.stratum)


@dataclass(frozen=True)
class Records:
    id: Array  # (woman,), like the next six
    born: Array
    interview: Array
    married: Array | None
    weight: Array
    cluster: Array
    parity: Array
    births: Array  # (birth,) dates, by woman and then by date
    covariates: pd.DataFrame
    design: SurveyDesign
    # All-women factors of an ever-married sample, under TOTAL or the covariate that they are for.
    factors: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.id)

    @property
    def mother(self) -> Array:
        """(birth,) the row of each birth's mother."""
        return np.repeat(np.arange(len(self)), self.parity)

    @property
    def first_birth(self) -> Array:
        """(woman,) the date of her first birth, or NEVER."""
        first = np.full(len(self), NEVER, dtype=np.int32)
        mothers = self.parity > 0
        first[mothers] = self.births[offsets(self.parity)[:-1][mothers]]
        return first

    def take(self, rows: Array) -> Records:
        parity = self.parity[rows]
        return replace(
            self,
            id=self.id[rows],
            born=self.born[rows],
            interview=self.interview[rows],
            married=None if self.married is None else self.married[rows],
            weight=self.weight[rows],
            cluster=self.cluster[rows],
            parity=parity,
            births=self.births[runs(offsets(self.parity)[rows], parity)],
            covariates=self.covariates.iloc[rows].reset_index(drop=True),
            factors={name: values[rows] for name, values in self.factors.items()},
        )
