"""Notes that say how a result and its standard errors were made."""

from __future__ import annotations

from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import Option, Phrase

METHODS = [
    NoteType(
        "data",
        FACT,
        "The women behind a result.",
        "Data: {source}{women}, interviewed {months}.",
        brief="Data: {source}{women}.",
        translated=True,
    ),
    NoteType(
        "survey-design",
        FACT,
        "The weights, PSUs and strata that were used.",
        "Design: {design}.",
        translated=True,
    ),
    NoteType(
        "life-table",
        FACT,
        "The kind of life table, and its options.",
        "{kind}{settings}",
        brief="{name}.",
        translated=True,
    ),
    NoteType(
        "controlled",
        FACT,
        "Which covariates were controlled for, and how.",
        "Controlled figures come from one model of {covariates}. {how}",
        brief="Controlled: {summary}.",
        translated=True,
    ),
    NoteType(
        "nothing-to-control",
        FACT,
        "Tables show no controlled figures, since they would repeat the uncontrolled ones.",
        "With one covariate there is nothing to control for.",
        brief="",
        translated=True,
    ),
    NoteType(
        "strata-not-controlled",
        FACT,
        "The empirical method has no model, so it cannot control for other covariates.",
        "The empirical method counts each level by itself, so nothing is controlled.",
    ),
    NoteType(
        "combined",
        FACT,
        "The results that stand side by side.",
        "Results: {results}.",
        translated=True,
    ),
    NoteType(
        "untranslated",
        WARNING,
        "A user's catalogue lacks some translations.",
        "{file} has no translation of {texts}, such as {example!r}. They stay in English.",
    ),
    NoteType(
        "combined-ages",
        WARNING,
        "Results that stand side by side stop at different ages.",
        "The results stop at different ages ({results}), so part of any gap is only that.",
        Phrase("Give their windows the same {}.", Option("max_age")),
    ),
    NoteType(
        "combined-parities",
        CAUTION,
        "Results that stand side by side have different open parities.",
        "The highest birth order differs ({results}). Figures with the same key mean the same, and "
        "the others are left blank.",
        Phrase("To align them, give each the same {}.", Option("open_parity", of="Spec")),
    ),
    NoteType(
        "survey-indicators",
        FACT,
        "The indicators are counted from the histories, with no model.",
        "Indicators are counted as in the Guide to DHS Statistics. Children ever born are those of "
        "women aged {all_ages}, and the median age at first birth is that of women aged {from_25}. "
        "A median is not given if it is above the age of the youngest of its women.",
        translated=True,
    ),
    NoteType(
        "data-quality",
        FACT,
        "How to read the tables on data quality.",
        "The years of fieldwork are incomplete, and earlier years lack the births of women who "
        "have since passed the survey's age limit.",
        translated=True,
    ),
    NoteType(
        "indicator-left-out",
        CAUTION,
        "The data cannot give one of the indicators, so it is left out.",
        "{indicator} is left out, because {reason}.",
    ),
    NoteType(
        "part-left-out",
        WARNING,
        "The data cannot support one part of the fertility chapter.",
        "{part}: left out of the chapter. {reason}",
    ),
    NoteType(
        "conventional-rates",
        FACT,
        "The rates are those of survey reports, with no model.",
        "Conventional rates: births over exposure in five-year age groups.",
        translated=True,
    ),
    NoteType(
        "reported-births",
        FACT,
        "The rates are a census's own answers, and were not rebuilt.",
        "The reported rates are the births of the 12 months up to the census, over the women of "
        "each age at the census.",
        translated=True,
    ),
    NoteType(
        "last-births-without-month",
        FACT,
        "A few last births have a year but no month, and the reported rates leave them out.",
        "The reported rates leave out the last births that have a year but no month, which would "
        "add {share:.1%}.",
        translated=True,
    ),
    NoteType(
        "marital-rates",
        FACT,
        "The rates count only the time since the first marriage.",
        "Marital rates: births over exposure from the first marriage or union on, whether or not "
        "it lasted, in five-year age groups.",
        translated=True,
    ),
    NoteType(
        "birth-intervals",
        FACT,
        "What the quintum and the trimean measure.",
        "Birth-interval life table. The quintum is the share who have the birth within {horizon} "
        "months; the quartiles and the trimean are of those births.",
        translated=True,
    ),
    NoteType(
        "intervals-left-out",
        FACT,
        "Intervals of zero or negative length are not in the table.",
        "Left out {intervals} {which}.",
    ),
    NoteType(
        "trend",
        FACT,
        "The years to which a trend was fitted, and how smooth it is.",
        "Yearly trend, fitted to all years from {first} on{smoothness}. A shock in a single "
        "year may be smoothed away, so errors are wider for a year that lies far from the trend.",
        translated="The yearly trend is modelled, so a shock in a single year may be smoothed "
        "away.",
    ),
    NoteType(
        "change",
        FACT,
        "How a change in the TFR was split into composition and rates.",
        "The TFR adds up, age by age, the life tables of the groups by {covariates}, each by its "
        "share of the women of that age. It goes from {earlier:.2f} to {later:.2f}. Composition "
        "is weighed at the mean of the two sides' rates, and rates at the mean composition.",
        translated="The change in the TFR, from {earlier:.2f} to {later:.2f}, is split into the "
        "composition by {covariates} and the rates within groups.",
    ),
    NoteType(
        "scenario",
        CAUTION,
        "Completed cohorts assume that one period's probabilities hold from now on.",
        "A scenario, not a forecast: each woman goes on from her present age, parity and duration "
        "at the probabilities of {window!r}. The projected share of the children is {shares}. The "
        "standard errors do not cover a change in those probabilities, as when a cohort is better "
        "educated than the older women whose probabilities it takes.",
        translated="A scenario, not a forecast: each woman goes on at the probabilities of "
        "{window}.",
    ),
    NoteType(
        "what-if",
        CAUTION,
        "What a scenario changed. Its figures are arithmetic, and no causal effect.",
        "Scenario: {changes}. This is arithmetic on the life table, and not a causal effect.",
        translated=True,
    ),
    NoteType(
        "given-state",
        CAUTION,
        "The births still to come from a given state are approximate.",
        "The births still to come are approximate, since a table forgets all but the last birth. "
        "For women childless at 30, it gave 0.95 in Mexico and 1.03 in Colombia, where they had "
        "1.00 and 1.27.",
        translated=True,
    ),
    NoteType(
        "total-of-levels",
        FACT,
        "A completed cohort's total is made of its groups.",
        "The total is the mean of the levels of {covariate}, each by its share of the cohort.",
        translated=True,
    ),
    NoteType(
        "sex-preference",
        FACT,
        "Which families stand for those without a sex preference.",
        "The table carries the number of sons. Without preference, each family progresses as "
        "those of its size that come nearest to {sons} and {daughters}.",
        translated="Without preference, each family progresses as those of its size that have "
        "the wanted children.",
    ),
    NoteType(
        "child-loss",
        CAUTION,
        "Fertility after a child's death need not be caused by that death.",
        "The table carries whether the last child had died by the start of each year of age. "
        "This is an association, not an effect. It mixes the replacement of a child with the end "
        "of breastfeeding, and with whatever else makes some families both lose and bear more "
        "children.",
        translated=True,
    ),
]

STANDARD_ERRORS = [
    NoteType(
        "standard-errors",
        FACT,
        "How the standard errors were computed.",
        "Standard errors: {method}.",
        translated="Standard errors: {kind}.",
    ),
    NoteType(
        "no-standard-errors",
        FACT,
        "The result has no standard errors or intervals.",
        "No standard errors were computed.",
        translated=True,
    ),
    NoteType(
        "imputations",
        FACT,
        "The standard errors include the variation between imputations.",
        "{count} imputations were combined by Rubin's rules.",
        translated=True,
    ),
    NoteType(
        "merged-profiles",
        FACT,
        "A standardized table averages over very many values of a numeric covariate.",
        "For the standard errors alone, women with similar values of the numeric covariates were "
        "merged.",
        translated=True,
    ),
    NoteType(
        "covariance-unknown",
        WARNING,
        "A contrast was asked of smoothed figures from different windows.",
        "The covariance of these figures cannot be had, so they are taken as independent. They "
        "rest on the same women, and the standard error of their gap may be too large or too "
        "small.",
    ),
    NoteType(
        "read-apart",
        WARNING,
        "Two sets of histories look like parts of one survey that were read separately.",
        "These figures are of different women, and are taken as independent. But their PSUs have "
        "the same names and months of interview, as two parts of one survey would.",
        "If they are, read the survey once and take each part with subset().",
    ),
    NoteType(
        "levels-not-tested",
        WARNING,
        "A test of equality left out levels whose figures are withheld or have no standard error.",
        "The test leaves out {groups}, whose figures are withheld or have no standard error.",
        "To test them too, merge them with other levels.",
    ),
    NoteType(
        "heavy-psu",
        CAUTION,
        "One PSU holds over a tenth of a group's weight.",
        "One PSU has a large share of the weight in {groups}. Linearized standard errors then run "
        "low.",
        Phrase("{} is safer.", Option("se", "jackknife")),
        minor=True,
        brief="A heavy PSU may make the standard errors of {levels} too small.",
        translated=True,
    ),
    NoteType(
        "lone-psu",
        CAUTION,
        "A stratum with one PSU gives no estimate of its variance.",
        "{strata} one PSU, which is compared with the mean of all PSUs. That makes the standard "
        "errors slightly too large.",
        Phrase("To avoid that, merge strata with {}.", Option("stratum")),
        brief="",
    ),
    NoteType(
        "failed-replicates",
        WARNING,
        "The models could not be fitted in some jackknife or bootstrap replicates.",
        "{failed} of {replicates} did not converge and were left out, so the standard errors may "
        "be too small.",
        "Try fewer covariates or a lower open_parity.",
    ),
]
