"""Multivariate parity-progression life tables from birth histories.

The names in `__all__` are the public interface; the modules that define them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pplife.errors import DataError, PplifeWarning
from pplife.version import __version__ as __version__

if TYPE_CHECKING:
    from pplife import simulation, tempo
    from pplife.analyses.areas.estimator import small_areas
    from pplife.analyses.change import explain_change
    from pplife.analyses.chapter.report import fertility_report
    from pplife.analyses.children.loss import child_loss
    from pplife.analyses.children.sex import sex_preference
    from pplife.analyses.compare import compare
    from pplife.analyses.completion import complete_cohorts
    from pplife.analyses.fit import fit
    from pplife.analyses.indicators import survey_indicators
    from pplife.analyses.intervals.estimator import birth_intervals
    from pplife.analyses.life_course.estimator import life_course
    from pplife.analyses.quality import data_quality
    from pplife.analyses.rates import direct_rates
    from pplife.analyses.replacement import replacement_level
    from pplife.analyses.trend import trend
    from pplife.exposure.spec import Spec
    from pplife.exposure.windows import Cohort, Period, YearsBefore
    from pplife.readers.birth_histories import BirthHistories
    from pplife.readers.census.reader import read_census
    from pplife.readers.dates import Age
    from pplife.readers.dhs import read_dhs
    from pplife.readers.ipums_dhs import read_ipums_dhs
    from pplife.readers.mics import read_mics
    from pplife.readers.parts import read_parts
    from pplife.readers.pooling import pool
    from pplife.readers.table import read_histories
    from pplife.readers.wfs import read_wfs
    from pplife.results.changes import Borrow, Postpone, Recode, Scale
    from pplife.results.combined import combine
    from pplife.results.comparison import Comparison
    from pplife.results.estimate import Estimate, covariance
    from pplife.results.estimates import Estimates
    from pplife.results.fit import Fit
    from pplife.results.intervals import BirthIntervals
    from pplife.results.life_table import LifeTable
    from pplife.results.wald import wald_test
    from pplife.simulation import simulate


__all__ = [
    "Age",
    "BirthHistories",
    "BirthIntervals",
    "Borrow",
    "Cohort",
    "Comparison",
    "DataError",
    "Estimate",
    "Estimates",
    "Fit",
    "LifeTable",
    "Period",
    "Postpone",
    "PplifeWarning",
    "Recode",
    "Scale",
    "Spec",
    "YearsBefore",
    "birth_intervals",
    "child_loss",
    "combine",
    "compare",
    "complete_cohorts",
    "covariance",
    "data_quality",
    "direct_rates",
    "explain_change",
    "fertility_report",
    "fit",
    "life_course",
    "pool",
    "read_census",
    "read_dhs",
    "read_histories",
    "read_ipums_dhs",
    "read_mics",
    "read_parts",
    "read_wfs",
    "replacement_level",
    "sex_preference",
    "simulate",
    "simulation",
    "small_areas",
    "survey_indicators",
    "tempo",
    "trend",
    "wald_test",
]

# Modules load on first use, so that `pplife --help` does not wait for pandas.
_HOMES = {
    "analyses.compare": ["compare"],
    "results.comparison": ["Comparison"],
    "results.estimates": ["Estimates"],
    "results.estimate": ["Estimate", "covariance"],
    "results.changes": ["Borrow", "Postpone", "Recode", "Scale"],
    "results.wald": ["wald_test"],
    "results.combined": ["combine"],
    "results.fit": ["Fit"],
    "analyses.fit": ["fit"],
    "analyses.life_course.estimator": ["life_course"],
    "analyses.areas.estimator": ["small_areas"],
    "analyses.chapter.report": ["fertility_report"],
    "analyses.indicators": ["survey_indicators"],
    "analyses.quality": ["data_quality"],
    "analyses.trend": ["trend"],
    "analyses.change": ["explain_change"],
    "analyses.completion": ["complete_cohorts"],
    "analyses.children.sex": ["sex_preference"],
    "analyses.children.loss": ["child_loss"],
    "readers.census.reader": ["read_census"],
    "readers.birth_histories": ["BirthHistories"],
    "readers.pooling": ["pool"],
    "readers.dates": ["Age"],
    "readers.table": ["read_histories"],
    "readers.parts": ["read_parts"],
    "readers.dhs": ["read_dhs"],
    "readers.ipums_dhs": ["read_ipums_dhs"],
    "readers.mics": ["read_mics"],
    "readers.wfs": ["read_wfs"],
    "results.intervals": ["BirthIntervals"],
    "analyses.intervals.estimator": ["birth_intervals"],
    "results.life_table": ["LifeTable"],
    "exposure.spec": ["Spec"],
    "exposure.windows": ["Cohort", "Period", "YearsBefore"],
    "analyses.rates": ["direct_rates"],
    "analyses.replacement": ["replacement_level"],
    "simulation": ["simulate"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pplife.{home}"), name)
        if name in __all__:
            return import_module(f"pplife.{name}")
        raise AttributeError(f"module 'pplife' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
