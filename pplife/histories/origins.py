"""How to tell that two results come from one survey, whatever was done to its women in between.

Each survey keeps a small sample of its women, chosen by hashes of their ids. Two sets of women that
overlap choose the same ones, so their samples overlap too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array

_SAMPLE = 1000
_AGREEING = 0.75  # of the ids in common; two surveys that both number from 1 agree in under half


@dataclass(frozen=True, eq=False)
class Origin:
    """One survey as it was read. Its strata and its clusters are consecutive in a design."""

    design: int  # a hash of which women are in which cluster and stratum
    n_strata: int
    women: pd.DataFrame  # the sample: id (its hash), born and parity
    psus: Array  # a sample of the hashes of a PSU's name and a month of interview in it

    @staticmethod
    def of(women: pd.DataFrame, cluster: Array, sizes: Array, psu_keys: Array | None) -> Origin:
        """`women` has the columns id, born, interview and parity."""
        ids = women.id.to_numpy()
        hashes = pd.util.hash_array(ids.astype(np.int64) if ids.dtype.kind in "iu" else ids)
        design = pd.util.hash_array(hashes ^ cluster.astype(np.uint64)).sum()
        rows = _lowest(hashes)
        sample = women[["born", "parity"]].iloc[rows].assign(id=hashes[rows])
        psus = np.zeros(0, np.uint64)
        if psu_keys is not None:
            psus = pd.unique(psu_keys[cluster] ^ women.interview.to_numpy(np.uint64))
        return Origin(hash((int(design), *sizes.tolist())), len(sizes), sample, psus[_lowest(psus)])

    def with_women_of(self, others: Sequence[Origin]) -> Origin:
        """The same design, for women who were first read as these surveys."""
        women = pd.concat([other.women for other in others], ignore_index=True)
        psus = np.concatenate([other.psus for other in others])
        return replace(self, women=women, psus=psus)

    @staticmethod
    def of_parts(parts: Sequence[Origin], n_strata: int) -> Origin:
        whole = parts[0].with_women_of(parts)
        women, psus = (
            whole.women.iloc[_lowest(whole.women.id.to_numpy())],
            whole.psus[_lowest(whole.psus)],
        )
        return Origin(hash(tuple(part.design for part in parts)), n_strata, women, psus)

    def shares_women_with(self, other: Origin) -> bool:
        if self is other:
            return True
        both = self.women.merge(other.women, on="id")
        # A month that was imputed may differ between two readings.
        agree = ((both.born_x - both.born_y).abs() < 12) & (both.parity_x == both.parity_y)
        return bool(len(both) and agree.groupby(both.id).any().mean() > _AGREEING)

    def is_same_as(self, other: Origin) -> bool:
        return self.design == other.design and self.shares_women_with(other)

    def may_share_psus_with(self, other: Origin) -> bool:
        """Whether they look like two parts of one file: other ids, in the same PSUs and months."""
        ids_repeat = self.women.id.isin(other.women.id).any()
        return bool(not ids_repeat and np.isin(self.psus, other.psus).any())


def _lowest(hashes: Array) -> Array:
    return (
        np.arange(len(hashes)) if len(hashes) <= _SAMPLE else hashes.argpartition(_SAMPLE)[:_SAMPLE]
    )
