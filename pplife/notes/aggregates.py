"""Notes of the tempo adjustments and of the replacement level."""

from __future__ import annotations

from pplife.notes.note_type import FACT, WARNING, NoteType
from pplife.notes.phrases import Option, Phrase

_POOL = Phrase("Pool the higher orders with {}, or use longer periods.", Option("open_parity"))

TEMPO = [
    NoteType(
        "bongaarts-feeney",
        FACT,
        "Which tempo adjustment was made.",
        "Bongaarts-Feeney adjustment by birth order.",
    ),
    NoteType(
        "central-differences",
        FACT,
        "Each period's change in the mean age comes from its two neighbours.",
        "Changes in the mean age are taken from the period before to the period after; the first "
        "and the last period have one side only.",
    ),
    NoteType(
        "backward-differences",
        FACT,
        "Each period's change in the mean age comes from an earlier period.",
        "Changes in the mean age are taken over the {years:g} years before each period.",
    ),
    NoteType(
        "tempo-breakdown",
        WARNING,
        "The mean age rises so fast that the adjustment has no sensible value.",
        "The mean age rises by {limit} years a year or more for {orders}, where the adjustment "
        "breaks down, so there is no adjusted TFR.",
        _POOL,
    ),
    NoteType(
        "tempo-without-births",
        WARNING,
        "A birth order has no mean age in a neighbouring period.",
        "A neighbouring period has no births for {orders}, so there is no adjusted TFR.",
        _POOL,
    ),
    NoteType(
        "tempo-noise",
        WARNING,
        "The mean age of a birth order moves implausibly fast.",
        "The mean age moves by over {limit} years a year for {orders}, which is more likely "
        "noise than tempo.",
        _POOL,
    ),
    NoteType(
        "thin-order",
        WARNING,
        "A birth order has too few births for its mean age to be steady.",
        "Order {orders} has under {limit} births per woman, too few for a steady mean age.",
        "Pool the higher orders.",
    ),
    NoteType(
        "no-birth-orders",
        FACT,
        "The rates are not by birth order.",
        "All orders count as one, so a change in family size passes for tempo.",
    ),
    NoteType(
        "patfr",
        FACT,
        "Kohler and Ortega's method starts from a life table by age and parity.",
        "Here tfr is the PATFR, the TFR of a life table by age and parity.",
    ),
    NoteType(
        "no-variance-effect",
        FACT,
        "Kohler and Ortega's variance effect had to be left out for some orders and years.",
        "The variance effect broke down, and is 0, for {orders}.",
    ),
    NoteType(
        "blank-intensities",
        FACT,
        "Intensities are blank at ages where nobody is at risk.",
        "{count:,} blank intensities at the outer ages were taken as 0.",
    ),
    NoteType(
        "empty-years",
        WARNING,
        "Some years of a table of rates are blank.",
        "Left out the years {years}, which have no values.",
    ),
    NoteType(
        "untranslated-cohorts",
        WARNING,
        "Ryder's translation has no sensible value for some cohorts.",
        "The mean age moves too fast to translate the cohorts {cohorts}.",
    ),
    NoteType(
        "filled-cohorts",
        WARNING,
        "Schoen's index needs whole cohorts, and the table does not follow them all.",
        "{years}, over {limit:.0%} of the cohorts' fertility lies beyond the table and was filled "
        "in, which pulls the timing index towards 1.",
        "See the column 'filled'.",
    ),
]

REPLACEMENT = [
    NoteType(
        "survivors",
        FACT,
        "Mortality was given as l(x).",
        "Survivors out of {radix:,g} births, taken as linear between the ages given.",
    ),
    NoteType(
        "survivors-from-q",
        FACT,
        "Mortality was given as q(x).",
        "Survivors from q, taken as linear between the ages given.",
    ),
    NoteType(
        "person-years",
        FACT,
        "Mortality was given as L(x).",
        "Person-years out of {radix:,g} births.",
    ),
    NoteType(
        "sex-ratio",
        FACT,
        "The sex ratio at birth that was assumed.",
        "{boys:g} boys are born per girl.",
    ),
    NoteType(
        "stationary-population",
        FACT,
        "No numbers of women were given, so a life-table population stands in for them.",
        "Births needed are those of a life-table population of {girls:,} girls a year.",
    ),
    NoteType(
        "rates-stop-early",
        WARNING,
        "The rates do not reach age 45.",
        "The rates stop at age {age:g}, so the TFR, GRR and NRR are too low.",
    ),
]
