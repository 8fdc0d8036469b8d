"""Multivariate parity-progression life tables from birth histories.

The names in `__all__` are the public interface; the modules that define them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pplife.errors import DataError, PplifeWarning

if TYPE_CHECKING:
    from pplife import simulation, tempo
    from pplife.comparing import compare
    from pplife.comparison import Comparison
    from pplife.estimates import Estimates
    from pplife.fitting import Fit, fit
    from pplife.histories.census.reader import read_census
    from pplife.histories.core import BirthHistories, pool
    from pplife.histories.dates import Age
    from pplife.histories.layouts import read_histories
    from pplife.histories.parts import read_parts
    from pplife.histories.surveys import read_dhs, read_mics, read_wfs
    from pplife.intervals.result import BirthIntervals, birth_intervals
    from pplife.life_table import LifeTable
    from pplife.models.spec import Spec
    from pplife.models.windows import Cohort, Period, YearsBefore
    from pplife.rates import direct_rates
    from pplife.replacement import replacement_level
    from pplife.simulation import simulate

__version__ = "0.1.0"

__all__ = [
    "Age",
    "BirthHistories",
    "BirthIntervals",
    "Cohort",
    "Comparison",
    "DataError",
    "Estimates",
    "Fit",
    "LifeTable",
    "Period",
    "PplifeWarning",
    "Spec",
    "YearsBefore",
    "birth_intervals",
    "compare",
    "direct_rates",
    "fit",
    "pool",
    "read_census",
    "read_dhs",
    "read_histories",
    "read_mics",
    "read_parts",
    "read_wfs",
    "replacement_level",
    "simulate",
    "simulation",
    "tempo",
]

# Modules load on first use, so that `pplife --help` does not wait for pandas.
_HOMES = {
    "comparing": ["compare"],
    "comparison": ["Comparison"],
    "estimates": ["Estimates"],
    "fitting": ["Fit", "fit"],
    "histories.census.reader": ["read_census"],
    "histories.core": ["BirthHistories", "pool"],
    "histories.dates": ["Age"],
    "histories.layouts": ["read_histories"],
    "histories.parts": ["read_parts"],
    "histories.surveys": ["read_dhs", "read_mics", "read_wfs"],
    "intervals.result": ["BirthIntervals", "birth_intervals"],
    "life_table": ["LifeTable"],
    "models.spec": ["Spec"],
    "models.windows": ["Cohort", "Period", "YearsBefore"],
    "rates": ["direct_rates"],
    "replacement": ["replacement_level"],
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
