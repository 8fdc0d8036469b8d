"""`replacement_level`: the TFR at which a generation of women just replaces itself."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, in_columns, ratio
from pplife.errors import DataError, announce, warn
from pplife.files import mortality
from pplife.files.aggregates import by_age, fertile_spans, numbers_in, require_rates
from pplife.inference.intervals import Support
from pplife.inference.uncertainty import Derived
from pplife.notes.phrases import bullet
from pplife.notes.record import Note, note
from pplife.parallel import workers
from pplife.results.computed import KEYS, EstimatesWithErrors, index_of
from pplife.results.estimates import Estimates, shown_as, view_of
from pplife.results.life_table import LifeTable
from pplife.results.view import Presentation, View
from pplife.tables.differences import jacobian

ByAge: TypeAlias = pd.Series | pd.DataFrame | Mapping[Any, float]
_RADIX = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class Replacement:
    """The results of `replacement_level`.

    Attributes
    ----------
    tfr
        The replacement level.
    observed_tfr, grr, nrr
        The total fertility, and the gross and net reproduction rates, of the rates as given.
    factor
        1 / NRR, by which every rate must be multiplied.
    """

    tfr: float
    observed_tfr: float
    grr: float
    nrr: float
    factor: float
    _frame: pd.DataFrame
    _notes: tuple[Note, ...]

    @property
    def asfr(self) -> pd.Series:
        """The scaled rates, by age."""
        return self._frame.set_index("age").replacement_asfr

    @property
    def notes(self) -> list[str]:
        """How the input was read, and every warning."""
        return list(map(str, self._notes))

    def to_frame(self) -> pd.DataFrame:
        """Columns: age, asfr, person_years, replacement_asfr, women, births and births_needed.

        ``person_years`` are per girl born. The births are a year's, to those ``women``.
        """
        return self._frame.copy()

    def __repr__(self) -> str:
        return "\n".join(
            [
                f"Replacement level: {self.tfr:.3f}",
                f"TFR {self.observed_tfr:.3f}, GRR {self.grr:.3f}, NRR {self.nrr:.3f}, "
                f"scaling factor {self.factor:.3f}",
                *map(bullet, self.notes),
            ]
        )


def replacement_level(
    asfr: ByAge | LifeTable | Estimates,
    *,
    survivors: ByAge | None = None,
    q: ByAge | None = None,
    person_years: ByAge | None = None,
    radix: float | None = None,
    sex_ratio: float = 1.05,
    women: ByAge | None = None,
) -> Any:
    """Scale the rates until the net reproduction rate is 1.

    Parameters
    ----------
    asfr
        Births per woman per year, by single ages or age groups; or a `LifeTable`. A result of
        `compare` or `direct_rates` gives `Estimates` by group, with standard errors: the measures
        ``replacement_tfr``, ``nrr``, ``grr`` and ``tfr``. Mortality is taken as known.
    survivors, q, person_years
        One column of a female life table, complete or abridged: l(x), q(x) or L(x).
    radix
        The births that l(x) or L(x) counts from. By default l(0), or else the next power of ten.
    sex_ratio
        Boys per girl at birth.
    women
        The number of women at each age of `asfr`, for the births needed. By default those of a
        stationary population in which 100,000 girls are born a year.
    """
    if not isinstance(sex_ratio, Real) or not 0.8 <= sex_ratio <= 1.4:
        raise DataError(f"sex_ratio={sex_ratio!r} must be boys per girl, such as 1.05, not 105.")
    if sum(table is not None for table in (survivors, q, person_years)) != 1:
        raise DataError("Give female mortality as one of survivors=, q= and person_years=.")
    if q is not None:
        survival = mortality.from_probabilities(q)
    elif survivors is not None:
        survival = mortality.from_survivors(survivors, radix)
    else:
        survival = mortality.from_person_years(person_years, radix)
    if isinstance(asfr, Estimates):
        if women is not None:
            raise DataError(
                "women= goes with one schedule of rates, and not with a result by group."
            )
        return _by_group(view_of(asfr), survival, sex_ratio)
    column = asfr.asfr if isinstance(asfr, LifeTable) else by_age(asfr, "asfr")
    start, width = fertile_spans(column.index, "asfr")
    rates = numbers_in(column, "asfr")
    require_rates(rates, "asfr")
    fertile = rates > 0
    lived = np.full(len(rates), np.nan)
    covered = fertile | ((start >= survival.ages[0]) & (start + width <= survival.ages[-1]))
    lived[covered] = survival.years_between(start[covered], (start + width)[covered])

    notes = [survival.note, note("sex-ratio", boys=sex_ratio)]
    if (stop := (start + width).max()) < 45:
        notes.append(warn(note("rates-stop-early", age=stop)))
    if women is None:
        numbers = _RADIX * lived
        notes.append(note("stationary-population", girls=_RADIX))
    else:
        numbers = _women(by_age(women, "women="), start, width)
    level, nrr, grr, tfr = _reproduction(width, np.nan_to_num(lived), sex_ratio, rates).tolist()
    if not nrr:
        raise DataError("By this mortality table, no woman lives to have children.", "Check it.")
    frame = pd.DataFrame(
        {
            "age": column.index,
            "asfr": rates,
            "person_years": lived,
            "replacement_asfr": rates / nrr,
            "women": numbers,
            "births": numbers * rates,
            "births_needed": numbers * rates / nrr,
        }
    )
    frame = frame.iloc[np.argsort(start)].reset_index(drop=True)
    return Replacement(level, tfr, grr, nrr, 1 / nrr, frame, tuple(notes))


class ReplacementByGroup(Estimates):
    """The results of `replacement_level` for a result by group."""

    _presentation = Presentation("replacement_tfr", main=["nrr", "grr"])


def _by_group(view: View, survival: mortality.Survival, sex_ratio: float) -> Estimates:
    computed, context = view.computed, view.context
    if (
        "asfr" not in view.measures
        or context.variant == "marital"
        or view.presentation.every_window
    ):
        raise DataError(
            "The replacement level needs all women's rates by age.",
            "Give it a result of compare or direct_rates.",
        )
    groups, values, slopes = [], [], []
    for group, rows in computed.index[computed.index.measure == "asfr"].groupby(
        KEYS[:4], sort=False
    ):
        start, width = fertile_spans(rows.key, "asfr")
        rates = computed.values[rows.index]
        measures = partial(
            _reproduction, width, survival.years_between(start, start + width), sex_ratio
        )
        groups.append((group, [(name, "all") for name in ("replacement_tfr", "nrr", "grr", "tfr")]))
        values.append(measures(rates))
        slopes.append(
            in_columns(jacobian(measures, rates), rows.index.to_numpy(), len(computed.values))
        )
    with workers(context.n_jobs):
        uncertainty = Derived(computed.uncertainty, sparse.csr_array(sparse.vstack(slopes)))
    early = [note("rates-stop-early", age=stop) for _, stop in context.ages.values() if stop < 45]
    method = [survival.note, note("sex-ratio", boys=sex_ratio), *context.method]
    context = replace(context.with_notes(announce(early)), method=method)
    index = index_of(groups)
    new = EstimatesWithErrors(
        index, np.concatenate(values), uncertainty, context, Support.unknown(len(index))
    )
    return shown_as(
        ReplacementByGroup(new), style=replace(view.style, title=None), audience=view.audience
    )


def _reproduction(width: Array, lived: Array, sex_ratio: float, rates: Array) -> Array:
    """The replacement level, the NRR, the GRR and the TFR."""
    tfr, nrr = rates @ width, rates @ lived / (1 + sex_ratio)
    return np.array([ratio(tfr, nrr), nrr, tfr / (1 + sex_ratio), tfr])


def _women(column: pd.Series, start: np.ndarray, width: np.ndarray) -> np.ndarray:
    spans = zip(*fertile_spans(column.index, "women="), strict=True)
    known = dict(zip(spans, numbers_in(column, "women="), strict=True))
    for age, years in set(zip(start, width, strict=True)) - set(known):
        raise DataError(f"women= lacks the ages {age:g}-{age + years - 1:g}.", "Use those of asfr.")
    return np.array([known[span] for span in zip(start, width, strict=True)])
