"""One window's smoothed figures, from the direct ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pplife.analyses.areas.geography import Geography
from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.inference.area_inputs import ANGULAR, LINEAR, LOG, moderated, without_bias
from pplife.inference.area_model import Posterior, posterior, roots_of
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.parallel import run, with_progress
from pplife.tables.progression import reconciled
from pplife.transitions import Scheme

Key = tuple[str, str]  # a measure and its key
TFR: Key = "tfr", "all"
CONVENTIONAL_TFR: Key = "conventional_tfr", "all"
SCALES = {"tfr": LOG, "ppr": ANGULAR, "mac": LINEAR, "conventional_tfr": LOG}
_SURE = 0.001  # a ratio is kept this far from 0 and 1


@dataclass(frozen=True)
class Smoothing:
    geography: Geography
    direct: pd.DataFrame  # tidy rows of the total, the areas and any regions
    area: str
    sizes: pd.DataFrame  # by area: women, share, psus; whether its table is thin, and usable
    seed: tuple[int, int]

    def posteriors(self) -> dict[Key, Posterior]:
        """On each measure's usual scale. One that too few areas have is left out."""
        keys = list(dict.fromkeys(zip(self.direct.measure, self.direct.key, strict=True)))
        self._roots  # noqa: B018  (made once, before the threads share it)
        done = with_progress(
            run(self._posterior, list(enumerate(keys)), "threads"), len(keys), "Smoothing"
        )
        results = {key: result for key, result in zip(keys, done, strict=True) if result}
        if TFR not in results:
            raise DataError(
                f"Too few levels of {self.area!r} have a TFR and a standard error to learn how "
                f"much they differ: it takes {self._least} or more, with two PSUs or more in some.",
                Phrase(
                    "Use smaller areas, a longer window, or fewer terms in {}.", Option("formula")
                ),
            )
        return results

    @cached_property
    def degrees(self) -> Array:
        """(area,) of the variance of its direct TFR, once the other areas have supported it."""
        return np.nan_to_num(self._inputs(TFR)[2], nan=np.inf)

    def of_level(self, key: Key, covariate: str) -> pd.DataFrame:
        rows = self.direct
        return rows[
            (rows.measure == key[0]) & (rows.key == key[1]) & (rows.covariate == covariate)
        ].set_index("level")

    @property
    def _least(self) -> int:
        return int(self.geography.x.shape[1]) + 2

    @cached_property
    def _roots(self) -> list[Array]:
        return roots_of(self.geography.structures, len(self.geography.names))

    def _inputs(self, key: Key) -> tuple[Array, Array, Array]:
        """Each area's value, its variance on the model's scale, and the degrees of freedom."""
        rows, sizes = self.of_level(key, self.area).reindex(self.geography.names), self.sizes
        values = rows.estimate.where(sizes.usable & (rows.estimate > 0)).to_numpy()
        values = values.clip(_SURE, 1 - _SURE) if key[0] == "ppr" else values
        # Deviations from an area's mean lose one of its PSUs, unless it is a stratum. A thin area's
        # variance has the ridge's doubt added, which in simulations makes up for that.
        psus = sizes.psus.to_numpy()
        shortfall = np.fmax(self.geography.stratum_share * ratio(psus, psus - 1), 1)
        shortfall[sizes.thin.to_numpy() & (key[0] != "conventional_tfr")] = 1
        variance = shortfall * (rows.se.to_numpy() * SCALES[key[0]].slope(values)) ** 2
        variance, degrees = moderated(variance, psus - 1, sizes.women.to_numpy())
        return np.where(np.isfinite(variance), values, np.nan), variance, degrees

    def _posterior(self, task: tuple[int, Key]) -> Posterior | None:
        number, key = task
        (values, variance, _), scale, x = self._inputs(key), SCALES[key[0]], self.geography.x
        known, whole = np.isfinite(values), self.of_level(key, TOTAL).estimate
        if known.sum() < self._least or np.linalg.matrix_rank(x[known]) < x.shape[1] or whole.empty:
            return None
        direct = without_bias(values, variance, self._weight(key), whole.iloc[0], scale)
        result = posterior(
            direct, variance, x, self._roots, np.random.default_rng([*self.seed, number])
        )
        return result._replace(draws=scale.back(result.draws))

    def _weight(self, key: Key) -> Array:
        """(area,) its part in the whole sample's figure."""
        share, rows = self.sizes.share.to_numpy(), self.direct[self.direct.covariate == self.area]
        if key[0] == "ppr":
            labels = list(self.direct.key[self.direct.measure == "ppr"].unique())
            rows = rows[(rows.measure == "ppr") & rows.key.isin(labels[: labels.index(key[1])])]
        else:
            rows = rows[(rows.measure == "tfr") & (key[0] == "mac")]
        reached = rows.groupby("level").estimate.prod().reindex(self.geography.names, fill_value=1)
        return share * reached.to_numpy() + 1e-12

    def scaled(self, key: Key, draws: Array, within: str | None) -> Array:
        """So that the areas' mean in each region is its direct estimate."""
        region = self.geography.region
        region = np.full(draws.shape[1], TOTAL) if within is None or region is None else region
        share = self.sizes.share.to_numpy()
        mean = draws.mean(axis=0)
        factor = np.ones(draws.shape[1])
        for name, target in self.of_level(key, within or TOTAL).estimate.items():
            if share[inside := region == name].any():
                factor[inside] = target / np.average(mean[inside], weights=share[inside])
        return draws * factor


def consistent(draws: Mapping[Key, Array], scheme: Scheme) -> dict[Key, Array]:
    """The means of the draws, with the ratios moved so that they multiply out to the TFR."""
    means = {key: values.mean(axis=0) for key, values in draws.items()}
    keys = [("ppr", label) for label in scheme.labels]
    if not all(key in draws for key in keys):
        return {key: mean for key, mean in means.items() if key[0] != "ppr"}
    ratios = np.column_stack([means[key] for key in keys])
    se = np.column_stack([draws[key].std(axis=0) for key in keys]) + 1e-6
    return means | dict(zip(keys, reconciled(ratios, se, means[TFR], scheme).T, strict=True))
