"""Every measure that a result can hold: what it is called, and how it is shown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array

# DHS reports put a figure in brackets under the first number, and withhold it under the second.
FEW_WOMEN, VERY_FEW_WOMEN = 50, 25
FEW_YEARS, VERY_FEW_YEARS = 250, 125  # woman-years, for a rate
# A figure is in doubt if something would move it by this share, or an age by this many years.
NOTICEABLE_SHARE, NOTICEABLE_YEARS = 0.02, 0.2
IMPLAUSIBLE_TFR = 13  # no population on record has come near


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    decimals: int
    lowest: float = 0  # of the values that it can take, like `highest`
    highest: float = math.inf
    scale: Literal["linear", "log", "logit"] = "linear"  # on which its interval is symmetric
    keyed_by: str = "birth order"  # what its keys are, other than "all"
    least_base: tuple[int, int] = FEW_WOMEN, VERY_FEW_WOMEN
    per_case: bool = False  # a count of births per woman or year, which has Poisson's limits near 0
    cumulative: bool = False  # a sum over ages, and so incomplete if a table stops before 50
    first_age: int | None = 0  # if it starts later than its table; None if no ages define it
    curve: bool = False  # plotted against its keys
    no_effect: float | None = None  # the value that plots mark as meaning no difference
    heading: str = ""  # of its column, in a table of several measures
    explanation: str = ""  # for the key of a report
    variants: Mapping[str, str] = field(default_factory=dict)  # its titles in some analyses


CHILDREN, AGE = "children per woman", "years of age"
PER_WOMAN_YEAR = "births per woman per year"
_SHARE: dict[str, Any] = {"unit": "proportion", "decimals": 3, "highest": 1, "scale": "logit"}
_RATE: dict[str, Any] = {
    "unit": PER_WOMAN_YEAR,
    "decimals": 3,
    "scale": "log",
    "per_case": True,
    "least_base": (FEW_YEARS, VERY_FEW_YEARS),
}
_SIGNED = -math.inf

BY_STATE = (  # the life course's measures
    "births_in_state",
    "years_in_state",
    "final_share",
    "children_by_final_state",
    "childless_by_final_state",
)

MEASURES = {
    "tfr": Measure(
        "Total fertility rate (life-table)",
        CHILDREN,
        2,
        cumulative=True,
        heading="TFR",
        least_base=(FEW_YEARS, 0),
        explanation="Total fertility rate (TFR): the children of a woman who lives through the "
        "period's or the cohort's rates. A life-table TFR follows her from birth to birth, and may "
        "differ from the conventional one.",
        variants={
            "conventional": "Total fertility rate (conventional)",
            "marital": "Sum of marital fertility rates",
            "mixed": "Total fertility rate",
            "completed": "Completed children per woman, in a scenario",
        },
    ),
    "tmfr": Measure("Total marital fertility rate (life-table)", CHILDREN, 2, cumulative=True),
    "ppr": Measure(
        "Parity progression ratio",
        **_SHARE,
        keyed_by="transition",
        curve=True,
        explanation="Parity progression ratio (PPR): of the women who reach a number of children, "
        "the share who have another.",
    ),
    "parity": Measure(
        "Share of women by number of children", **_SHARE, keyed_by="children", curve=True
    ),
    "asfr": Measure(
        "Age-specific fertility rate (life-table)",
        **_RATE,
        keyed_by="age",
        curve=True,
        explanation="Age-specific fertility rate: births per woman in a year, at those ages.",
        variants={
            "conventional": "Age-specific fertility rate (conventional)",
            "marital": "Age-specific marital fertility rate",
            "mixed": "Age-specific fertility rate",
        },
    ),
    "mac": Measure(
        "Mean age at childbearing (life-table)",
        AGE,
        1,
        variants={
            "conventional": "Mean age at childbearing (conventional)",
            "marital": "Mean age at childbearing, by the marital rates",
            "mixed": "Mean age at childbearing",
        },
    ),
    "median_age_at_birth": Measure("Median age at childbearing", AGE, 1),
    "mean_age_at_marriage": Measure("Mean age at first marriage", AGE, 1),
    "median_age_at_marriage": Measure("Median age at first marriage", AGE, 1),
    "mean_interval": Measure("Mean closed interval in years", "years", 1, keyed_by="transition"),
    "median_interval": Measure(
        "Median closed interval in years", "years", 1, keyed_by="transition"
    ),
    # From a given state
    "next_birth": Measure(
        "Chance of a next birth", **_SHARE, keyed_by="age", curve=True, heading="next birth"
    ),
    "births_to_come": Measure(
        "Births still to come", CHILDREN, 2, keyed_by="age", curve=True, heading="births to come"
    ),
    # Conventional rates
    "births": Measure("Weighted births", "births", 0, keyed_by="age"),
    "exposure": Measure("Weighted years of exposure", "woman-years", 0, keyed_by="age"),
    "asfr_by_order": Measure(
        "Age-specific fertility rate by birth order",
        **_RATE,
        keyed_by="age",
        variants={"marital": "Age-specific marital fertility rate by birth order"},
    ),
    "births_by_order": Measure("Weighted births by birth order", "births", 0, keyed_by="age"),
    # Replacement
    "replacement_tfr": Measure("Replacement level of the total fertility rate", CHILDREN, 3),
    "nrr": Measure("Net reproduction rate", "daughters per woman", 3, cumulative=True, no_effect=1),
    "grr": Measure("Gross reproduction rate", "daughters per woman", 3, cumulative=True),
    # Change over time
    "adjusted_tfr": Measure(
        "Tempo-adjusted total fertility rate (life-table)",
        CHILDREN,
        2,
        cumulative=True,
        explanation="Tempo-adjusted: as if the ages at birth were not shifting.",
        variants={
            "conventional": "Tempo-adjusted total fertility rate (conventional)",
            "marital": "Tempo-adjusted sum of marital fertility rates",
        },
    ),
    "r": Measure("Yearly change in the mean age at childbearing", "years a year", 2, _SIGNED),
    "change": Measure(
        "Change in the total fertility rate (life-table)", CHILDREN, 2, _SIGNED, keyed_by="part"
    ),
    "observed": Measure("Children born so far", CHILDREN, 2),
    "projected": Measure("Children still to come", CHILDREN, 2),
    # The children's sex and survival
    "tfr_without_preference": Measure(
        "Total fertility rate (life-table) without sex preference",
        CHILDREN,
        2,
        cumulative=True,
        heading="without preference",
    ),
    "preference_effect": Measure(
        "Births per woman due to sex preference", CHILDREN, 2, _SIGNED, no_effect=0, heading="gap"
    ),
    "last_birth_sex_ratio": Measure(
        "Boys per 100 girls among last births",
        "boys per 100 girls",
        0,
        scale="log",
        heading="sex ratio of last births",
    ),
    "tfr_without_deaths": Measure(
        "Total fertility rate (life-table) if no child died",
        CHILDREN,
        2,
        cumulative=True,
        heading="if no child died",
    ),
    "deaths_effect": Measure(
        "Births per woman that go with children's deaths", CHILDREN, 2, _SIGNED, no_effect=0
    ),
    "child_mortality": Measure(
        "Share of children who die by age 5", **_SHARE, first_age=None, heading="dead by 5"
    ),
    "births_per_death": Measure(
        "Extra births per child who dies by age 5",
        "births per death",
        2,
        _SIGNED,
        heading="births per death",
    ),
    "tfr_with_mortality": Measure(
        "Total fertility rate (life-table) under the given mortality",
        CHILDREN,
        2,
        cumulative=True,
        heading="TFR at the given mortality",
    ),
    "hazard_ratio": Measure(
        "Hazard ratio of the next birth after the last child's death",
        "ratio",
        2,
        scale="log",
        keyed_by="transition",
        no_effect=1,
        explanation="Hazard ratio: how many times as fast the next birth comes, in year t.",
    ),
    # A survey report's indicators
    "gfr": Measure(
        "General fertility rate",
        "births per 1,000 women aged 15-44",
        0,
        least_base=(FEW_YEARS, VERY_FEW_YEARS),
        heading="general fertility rate",
        explanation="General fertility rate: births in a year per 1,000 women aged 15-44.",
    ),
    "children_ever_born": Measure(
        "Mean number of children ever born",
        CHILDREN,
        2,
        keyed_by="age",
        per_case=True,
        heading="children ever born",
    ),
    "children_living": Measure(
        "Mean number of living children",
        CHILDREN,
        2,
        keyed_by="age",
        per_case=True,
        heading="living children",
    ),
    "children_distribution": Measure(
        "Share of women by children ever born", **_SHARE, keyed_by="women aged"
    ),
    "teenage_mothers": Measure(
        "Share of women aged 15-19 who are mothers",
        **_SHARE,
        keyed_by="age",
        heading="mothers at 15-19",
    ),
    "median_age_at_first_birth": Measure(
        "Median age at first birth",
        AGE,
        1,
        keyed_by="age at the interview",
        heading="median age at first birth",
        explanation="Median age at first birth: the age by which half of the women aged 25 or more "
        "were mothers. It is not given where it is above the age of the youngest of them.",
    ),
    "median_birth_interval": Measure(
        "Median months since the previous birth", "months", 1, heading="median birth interval"
    ),
    "interval_distribution": Measure(
        "Share of births by months since the previous birth",
        **_SHARE,
        keyed_by="months",
        curve=True,
    ),
    "sex_ratio_at_birth": Measure(
        "Boys born per 100 girls",
        "boys per 100 girls",
        1,
        scale="log",
        heading="boys per 100 girls",
    ),
    # A census's own answers
    "reported_asfr": Measure(
        "Reported births of the past year, by age at the census",
        **_RATE,
        keyed_by="age",
        curve=True,
    ),
    "reported_tfr": Measure(
        "Total fertility rate from the reported births of the past year",
        CHILDREN,
        2,
        cumulative=True,
        least_base=(FEW_YEARS, 0),
    ),
    # Data quality
    "births_in_year": Measure(
        "Weighted births by calendar year",
        "births",
        0,
        keyed_by="year",
        curve=True,
        heading="weighted births",
    ),
    "year_ratio": Measure(
        "Year ratio of births",
        "per cent",
        1,
        keyed_by="year",
        curve=True,
        heading="year ratio",
        explanation="Year ratio: a year's births as a percentage of the mean of the years before "
        "and after it. It is near 100 where dates are sound.",
    ),
    "sex_ratio_in_year": Measure(
        "Boys born per 100 girls, by calendar year",
        "boys per 100 girls",
        1,
        scale="log",
        keyed_by="year",
        curve=True,
        heading="boys per 100 girls",
    ),
    "age_share": Measure("Share of women by year of age", **_SHARE, keyed_by="age", curve=True),
    "whipple": Measure(
        "Whipple's index of heaping on ages that end in 0 or 5",
        "index",
        0,
        explanation="Whipple's index: 100 where no ages are rounded to end in 0 or 5, and 500 "
        "where all are. The United Nations call 125 and over rough.",
    ),
    "month_share": Measure(
        "Share of births by calendar month", **_SHARE, keyed_by="month", curve=True
    ),
    # The life course
    "births_in_state": Measure(
        "Births per woman, by the state that they occur in",
        CHILDREN,
        2,
        keyed_by="state",
        per_case=True,
        heading="births in the state",
    ),
    "years_in_state": Measure(
        "Years in each state",
        "years",
        1,
        keyed_by="state",
        first_age=15,
        heading="years in it, from age 15",
    ),
    "final_share": Measure(
        "Share of women by final state", **_SHARE, keyed_by="state", heading="share who end in it"
    ),
    "children_by_final_state": Measure(
        "Children per woman, by her final state",
        CHILDREN,
        2,
        keyed_by="state",
        per_case=True,
        heading="children of those who end in it",
        explanation="Final state: the one that a woman is in at the age where the table stops.",
    ),
    "childless_by_final_state": Measure(
        "Share childless, by final state",
        **_SHARE,
        keyed_by="state",
        heading="share of them childless",
    ),
    "tfr_in_scenario": Measure(
        "Total fertility rate (life-table) in the scenario", CHILDREN, 2, cumulative=True
    ),
    "scenario_effect": Measure(
        "The scenario's TFR less the observed one", CHILDREN, 2, _SIGNED, no_effect=0
    ),
    # Small areas
    "conventional_tfr": Measure(
        "Total fertility rate (conventional)",
        CHILDREN,
        2,
        first_age=15,
        cumulative=True,
        least_base=(FEW_YEARS, VERY_FEW_YEARS),
    ),
    "borrowed": Measure(
        "Share of the smoothed TFR that is borrowed from other areas",
        "proportion",
        2,
        highest=1,
        first_age=None,
        heading="share borrowed",
        explanation="Share borrowed: 0 where an area's smoothed TFR rests on its women alone, and "
        "1 where it rests wholly on other areas.",
    ),
    "rank": Measure(
        "Rank of the smoothed TFR, from the highest", "rank", 0, 1, first_age=None, heading="rank"
    ),
    "probability_above": Measure(
        "Probability that the TFR is above a value",
        "probability",
        2,
        highest=1,
        keyed_by="TFR",
        first_age=None,
    ),
    # Birth intervals
    "quintum": Measure(
        "Quintum",
        **_SHARE,
        explanation="Quintum: the share of women who have the next birth within the horizon, "
        "usually five years.",
    ),
    "first_quartile": Measure("First quartile of the interval in months", "months", 1),
    "median": Measure("Median interval in months", "months", 1),
    "third_quartile": Measure("Third quartile of the interval in months", "months", 1),
    "trimean": Measure(
        "Trimean of the interval in months",
        "months",
        1,
        explanation="Trimean: the average of the two quartiles and twice the median.",
    ),
}


def described(measures: Any, field_name: str) -> Any:
    """An array of one field of `Measure`, for each of these names."""
    code, names = pd.factorize(np.asarray(measures, dtype=object))
    return np.array([getattr(MEASURES[name], field_name) for name in names])[code]


def noticeable(measures: Any, values: Array) -> Array:
    """For figures of these measures, the least change that matters and that a table would show."""
    is_age = described(measures, "unit") == AGE
    least = np.where(is_age, NOTICEABLE_YEARS, NOTICEABLE_SHARE * np.abs(values))
    return np.maximum(least, 10.0 ** -described(measures, "decimals"))
