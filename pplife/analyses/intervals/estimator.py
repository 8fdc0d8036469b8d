"""`birth_intervals`: life tables of the intervals between births."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pplife.analyses.intervals.bands import checked_edges
from pplife.analyses.intervals.counts import from_counts
from pplife.analyses.intervals.spells import Rules, from_population
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.errors import DataError, require_one_of, require_whole
from pplife.exposure.groups import group_names
from pplife.exposure.population import Missing
from pplife.exposure.windows import Windows, YearsBefore, as_windows
from pplife.inference.methods import Method, StandardErrors
from pplife.parallel import workers
from pplife.readers.parts import has_marriage
from pplife.results.intervals import BirthIntervals


def birth_intervals(
    histories: Histories | pd.DataFrame,
    by: str | Sequence[str] | None = None,
    *,
    order: int | Sequence[int] | None = None,
    window: Windows = None,
    start_ages: Sequence[int] = (),
    bands: Sequence[int] | None = None,
    horizon: int = 60,
    twins: Literal["drop", "keep"] = "drop",
    women: float | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> BirthIntervals:
    """Life tables of the intervals to the next birth, with their quintum and trimean.

    The measures are ``quintum`` (the share who have the birth within `horizon` months), and
    ``first_quartile``, ``median``, ``third_quartile`` and ``trimean`` of those births' intervals.
    The key is the birth order.

    Parameters
    ----------
    histories
        As for `compare`; or a DataFrame with a row per band and the columns ``months`` (its
        end, or a label such as "10-12"), ``open`` and ``closed``. A column ``B*`` may replace
        the counts.
    order
        The order of the birth that closes the interval: one or several. Order 1 runs from
        marriage. By default 2 to 6.
    window
        The intervals that began in it, followed to the interview. By default the ten years before.
    start_ages
        Exact ages that cut the mother's age at the start of the interval into groups: ``[20, 25]``
        adds the covariate ``start_age``, with the levels "under 20", "20-24" and "25+".
    bands
        The exact months at which bands end, as in ``[9, 12, 18, 24, 36, 48, 60, 72]``. By default
        single months, to a year past the horizon.
    horizon
        In months. It must end a band.
    twins
        ``"drop"`` leaves out intervals of zero months; ``"keep"`` closes them in the first band.
    women
        With counts: all the intervals, including those that outlast the table.
    by, se, replicates, seed, missing, n_jobs
        As for `compare`.

    References
    ----------
    Rodríguez and Hobcraft (1980), as set out by Mohammad and Mahmoudi for Tehran (in Persian).
    """
    options = Options("birth_intervals", StandardErrors(se, replicates, seed), missing, n_jobs)
    require_whole("horizon", horizon, 1, 600)
    require_one_of("twins", twins, ["drop", "keep"])
    orders = list(dict.fromkeys(np.ravel(range(2, 7) if order is None else order).tolist()))
    for item in orders or [None]:
        require_whole("order", item, 1, 30)
    if isinstance(histories, pd.DataFrame):
        if by or window or len(start_ages) or bands is not None or (order and len(orders) > 1):
            raise DataError(
                "A table of counts is one group with fixed bands, so it takes no by=, window=, "
                "start_ages=, bands= or list of orders.",
                "For histories, use read_histories first.",
            )
        key = "all" if order is None else str(orders[0])
        computed, tables = from_counts(histories, women, horizon, key, se)
        return BirthIntervals(computed, [tables])
    if women is not None:
        raise DataError("women= goes with a table of counts.", "Leave it out for histories.")

    imputations = imputations_of(histories)
    if 1 in orders and not has_marriage(imputations[0]):
        raise DataError(
            "The interval to the first birth starts at marriage, and these histories have no "
            "marriage dates.",
            "Use order=2 or more.",
        )
    names = group_names(by, imputations[0].covariates)
    edges = checked_edges(range(1, horizon + 13) if bands is None else bands, horizon)
    windows = as_windows(window or YearsBefore(0, 10))
    rules = Rules(windows, orders, edges, horizon, tuple(start_ages), twins == "keep")
    with workers(n_jobs):
        populations = (options.population(h, names, names) for h in imputations)
        results = [from_population(p, names, rules, options.errors) for p in populations]
    parts, all_tables = zip(*results, strict=True)
    settings: dict[str, object] = {
        "by": names,
        "window": [w.label for w in windows],
        "order": orders,
    }
    settings |= {"start_ages": start_ages, "bands": bands, "horizon": horizon, "twins": twins}
    return BirthIntervals(options.computed(parts, imputations[0], settings), all_tables)
