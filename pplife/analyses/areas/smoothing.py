"""One window's smoothed figures, from the direct ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pplife.analyses.areas.geography import Geography
from pplife.arrays import Array, ratio, totals
from pplife.errors import DataError
from pplife.inference.area_inputs import ANGULAR, LINEAR, LOG, moderated, without_bias
from pplife.inference.area_model import DRAWS, Posterior, posterior
from pplife.inference.intervals import FEW_CASES
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.parallel import MANY, run, with_progress
from pplife.tables.progression import reconciled
from pplife.transitions import Scheme

Key = tuple[str, str]  # a measure and its key
TFR: Key = "tfr", "all"
CONVENTIONAL_TFR: Key = "conventional_tfr", "all"
SCALES = {"tfr": LOG, "ppr": ANGULAR, "mac": LINEAR, "conventional_tfr": LOG}
# Where a ratio rests on a case or two in each area, the data cannot tell how much the areas differ.
# This share of an area's sampling variance is then added, which the benchmark every-measure tries.
_UNTOLD = 0.1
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
        prefer: Any = "threads" if len(self.sizes) < MANY else "processes"
        task = replace(self, geography=replace(self.geography, shapes=None))._posterior
        done = with_progress(run(task, list(enumerate(keys)), prefer), len(keys), "Smoothing")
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

    def _inputs(self, key: Key) -> tuple[Array, Array, Array]:
        """Each area's value, its variance on the model's scale, and the degrees of freedom."""
        rows, sizes = self.of_level(key, self.area).reindex(self.geography.names), self.sizes
        values = rows.estimate.where(sizes.usable & (rows.estimate > 0)).to_numpy()
        trials = rows.trials.to_numpy()
        is_extreme = self._is_extreme(key)
        if is_extreme:  # Anscombe's share, whose angle has a steady variance even at 0 and 1
            values = (values * trials + 3 / 8) / (trials + 3 / 4)
        values = values.clip(_SURE, 1 - _SURE) if key[0] == "ppr" else values
        # Deviations from an area's mean lose one of its PSUs, unless it is a stratum. A thin area's
        # variance has the ridge's doubt added, which in simulations makes up for that.
        psus = sizes.psus.to_numpy()
        shortfall = np.fmax(self.geography.stratum_share * ratio(psus, psus - 1), 1)
        shortfall[sizes.thin.to_numpy() & (key[0] != "conventional_tfr")] = 1
        variance = shortfall * (rows.se.to_numpy() * SCALES[key[0]].slope(values)) ** 2
        if is_extreme:
            variance = ratio(np.ones(len(trials)), 4 * trials + 2)
        variance, degrees = moderated(variance, psus - 1, sizes.women.to_numpy())
        return np.where(np.isfinite(variance), values, np.nan), variance, degrees

    def _is_extreme(self, key: Key) -> bool:
        """Whether a ratio is so near 0 or 1 that a usual area's standard error is no guide."""
        whole = self.of_level(key, TOTAL).estimate
        trials = self.of_level(key, self.area).trials.to_numpy()
        if key[0] != "ppr" or whole.empty or not np.isfinite(trials).any():
            return False
        return bool(min(whole.iloc[0], 1 - whole.iloc[0]) * np.nanmedian(trials) < FEW_CASES)

    def _posterior(self, task: tuple[int, Key]) -> Posterior | None:
        number, key = task
        (values, variance, _), scale, x = self._inputs(key), SCALES[key[0]], self.geography.x
        known, whole = np.isfinite(values), self.of_level(key, TOTAL).estimate
        if known.sum() < self._least or np.linalg.matrix_rank(x[known]) < x.shape[1] or whole.empty:
            return None
        direct = without_bias(values, variance, self._weight(key), whole.iloc[0], scale)
        random = np.random.default_rng([*self.seed, number])
        result = posterior(direct, variance, x, self.geography.structures, random)
        # A covariate from the sample errs together with the direct estimate, which the model
        # cannot see: it takes that error for a true difference between the areas.
        errors, area = self.geography.x_errors
        more = totals(area, (errors @ result.beta) ** 2, len(x))
        is_extreme = self._is_extreme(key)
        draws = result.draws + _noise(
            np.sqrt(more + is_extreme * _UNTOLD * np.nanmedian(variance)), random
        )
        for _ in range(3 * is_extreme):  # Anscombe's shares lie too near a half
            mean = np.average(scale.back(draws).mean(axis=0), weights=self._weight(key))
            draws = draws + scale.to(whole.iloc[0]) - scale.to(mean)
        return result._replace(draws=scale.back(draws))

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
        """So that the areas' mean in each region is its direct estimate, error and all."""
        region = self.geography.region
        region = np.full(draws.shape[1], TOTAL) if within is None or region is None else region
        share = self.sizes.share.to_numpy()
        targets = self.of_level(key, within or TOTAL)
        noise = _noise(
            targets.se.fillna(0).to_numpy(), np.random.default_rng([*self.seed, len(draws)])
        )
        draws = draws.copy()
        for name, target, errors in zip(targets.index, targets.estimate, noise.T, strict=True):
            if share[inside := region == name].any():
                mean = np.average(draws[:, inside], axis=1, weights=share[inside])
                draws[:, inside] *= ((target + errors) / mean)[:, None]
        return draws


def _noise(sd: Array, random: np.random.Generator) -> Array:
    """(draw, area) normal errors in mirrored pairs, so that they move no mean."""
    half = random.standard_normal((DRAWS // 2, len(sd))) * sd
    return np.vstack([half, -half])


def consistent(draws: Mapping[Key, Array], scheme: Scheme) -> dict[Key, Array]:
    """The means of the draws, with the ratios moved so that they multiply out to the TFR."""
    means = {key: values.mean(axis=0) for key, values in draws.items()}
    keys = [("ppr", label) for label in scheme.labels]
    if not all(key in draws for key in keys):
        return {key: mean for key, mean in means.items() if key[0] != "ppr"}
    ratios = np.column_stack([means[key] for key in keys])
    se = np.column_stack([draws[key].std(axis=0) for key in keys]) + 1e-6
    return means | dict(zip(keys, reconciled(ratios, se, means[TFR], scheme).T, strict=True))
