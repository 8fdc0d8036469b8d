"""Notes on figures that rest on too little, or on a model that does not suit them."""

from __future__ import annotations

from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import Call, Option, Phrase, analysis_named

BORROWED_MARK, AGES_MARK, MISFIT_MARK, DATES_MARK = "†", "‡", "§", "#"

WINDOWS = [
    NoteType(
        "partly-reached",
        WARNING,
        "Many women were interviewed before a calendar period ended.",
        "Only part of the sample reaches the end of some periods ({mark}). On average the women "
        "were observed for this share of {windows}. Those figures describe mostly the women who "
        "were interviewed last, who may live in other regions.",
        "Use years that ended before the fieldwork began, or count years back from the interview.",
        mark=AGES_MARK,
    ),
    NoteType(
        "displaced-births",
        WARNING,
        "One year before the survey has too many births, and a window begins or ends near it.",
        "Births are heaped on, or displaced to, the year that ended {year} years before the "
        "interview: it has {excess:.0%} more than its neighbours. That distorts the figures for "
        "{windows}, and any change between them.",
        "Use a window that spans that year and both of its neighbours.",
        brief="Births are heaped {year} years before the interview ({excess:.0%} too many), "
        "which distorts {windows}.",
        translated="Births are heaped on the year that ended {year} years before the interview, "
        "which has {excess:.0%} more than its neighbours. That distorts the periods "
        "on either side.",
    ),
    NoteType(
        "partial-period",
        WARNING,
        "The period runs past the last interview.",
        "The period {window!r} is observed only from {first} to {last}, the month before the "
        "last interview.",
    ),
    NoteType(
        "unseen-ages",
        WARNING,
        "The window sees no woman at some ages of childbearing.",
        "The window {window!r} observes no woman at age {ages}, so births at those ages are "
        "missing from its results.",
        "Use a longer or an earlier window.",
    ),
    NoteType(
        "truncated-ages",
        CAUTION,
        "A period sees mostly the younger women of its last age group.",
        "Rates marked {mark} are truncated, and so too high: the period sees mostly the younger "
        "part of its last age group ({ages}).",
        mark=AGES_MARK,
        brief="{mark} Truncated, and so too high: the period sees mostly the younger part of "
        "this age group.",
        translated="{mark} Truncated, and so too high: the period sees mostly the younger part "
        "of this age group.",
    ),
    NoteType(
        "ages-not-surveyed",
        CAUTION,
        "A counted figure is defined for ages that the survey lacks.",
        "The women are aged {first}-{last}, so the figures marked {mark} cover only part of the "
        "ages that they stand for.",
        mark=AGES_MARK,
        translated=True,
    ),
    NoteType(
        "pit-young-women",
        WARNING,
        "A P_it table was fitted to a window that has only young women.",
        "In {window!r}, the P_it table has only women under {age}. It stops its first transition "
        "there, but gives their probabilities to all later births, so figures marked {mark} are "
        "too high and are not cumulative to that age.",
        Phrase("Use {}.", Option("method", "pait", of="Spec")),
        mark=AGES_MARK,
    ),
    NoteType(
        "few-births",
        WARNING,
        "The whole window has under 100 births.",
        "The window {window!r} has only {births}. A life table from so few may be biased by 5% "
        "or more, and its intervals too narrow.",
        "Use a longer window.",
    ),
    NoteType(
        "different-age-limits",
        WARNING,
        "Two windows that were compared stop at different ages.",
        "{one!r} and {other!r} stop at different ages, so part of their gap is only that.",
        "Give them the same max_age.",
    ),
    NoteType(
        "unobserved-ages",
        WARNING,
        "Early years of a trend take their older ages from later years.",
        "In some years ({mark}) over 10% of the TFR comes from ages that no woman was seen at, "
        "through the model: {groups}.",
        Phrase("A lower {} avoids that.", Option("max_age")),
        mark=AGES_MARK,
        quiet=True,
        brief="{mark} Over 10% of this year's TFR is from ages at which no woman was seen.",
    ),
    NoteType(
        "surveys-disagree",
        WARNING,
        "Two pooled surveys give different TFRs for the same years.",
        "The surveys {one} and {other} disagree about {years} by more than their standard "
        "errors: by up to {gap:.2f} children, at the ages that both observe. One may have omitted "
        "or displaced births.",
        Phrase("See {}.", Call("plot() and check()", "pplife check")),
    ),
]

GROUPS = [
    NoteType(
        "pooled-parities",
        FACT,
        "A level has too few births of high order for a model of each.",
        "Some levels have too few births of high order, so their transitions from this parity on "
        "share one model: {groups}. The intervals of their PPRs allow for that, and the figures "
        "marked {mark} are partly those of other parities.",
        mark=BORROWED_MARK,
        brief="{mark} This level's high parities share one model.",
    ),
    NoteType(
        "empty-group",
        FACT,
        "A level has no women in a window.",
        "No women, so no results: {groups}.",
    ),
    NoteType(
        "thin-group",
        WARNING,
        "A group has too few women or PSUs. Tables put its figures in brackets, or withhold them.",
        "Thin groups, with fewer than {women} women or {psus} PSUs: {groups}. Neither their "
        "estimates nor their standard errors can be trusted.",
        "Merge them with other levels.",
        quiet=True,
        brief="",
    ),
    NoteType(
        "thin-table",
        WARNING,
        "A life table was asked of a fitted model for a level with few women.",
        "Only {women:.0f} of the women have {level}, too few for a life table.",
        "Merge this level with another.",
    ),
    NoteType(
        "borrowed",
        CAUTION,
        "A level has too few births for a separate model.",
        "Levels with under {births} births ({mark}) are too small for a model of their own. They "
        "borrow from the whole sample's, and are drawn towards it: {groups}. Their standard "
        "errors allow for that.",
        mark=BORROWED_MARK,
        brief="{mark} This level has few births, and borrows from the others.",
    ),
    NoteType(
        "cut-at-age",
        WARNING,
        "A level has no older women, so its table stops early.",
        "Some levels ({mark}) have no older women, so their figures count births only up to an "
        "earlier age: {groups}.",
        "To compare levels, give the window that max_age.",
        mark=AGES_MARK,
        quiet=True,
        brief="{mark} This level has no older women, so its table stops early.",
    ),
    NoteType(
        "extrapolated-ages",
        WARNING,
        "A level has no older women, and the model has filled in their births.",
        "Some levels ({mark}) have no women at older ages: {groups}. Their results beyond that "
        "age are an extrapolation.",
        "Give the window that max_age.",
        mark=AGES_MARK,
        quiet=True,
        brief="{mark} This level has no older women, so the model fills in those ages.",
    ),
    NoteType(
        "gaps-in-ages",
        WARNING,
        "A level has no women at some ages of childbearing.",
        "Some levels ({mark}) lack women at ages of childbearing: {groups}. Births at those ages "
        "are missing or guessed.",
        "Merge levels, or use a longer or an earlier window.",
        mark=AGES_MARK,
        quiet=True,
        brief="{mark} This level lacks women at some ages, whose births are missing or guessed.",
    ),
    NoteType(
        "light-weights",
        WARNING,
        "A level has so little weight that it hardly affects the controlled model.",
        "Some levels have such light weights that their controlled figures mostly follow the "
        "other levels: {groups}.",
        Phrase("Rescale the weights, as {} does.", Option("weights", "equal", of="pool")),
        "Their uncontrolled results are not affected.",
    ),
    NoteType(
        "childless-level",
        FACT,
        "Nothing shows how the figures of a level without births would vary.",
        "Levels with no births have no standard errors: {groups}.",
    ),
    NoteType(
        "unsettled-covariate",
        WARNING,
        "A covariate, such as schooling, is still changing among the youngest women.",
        "At the interview, {falls}. If young women have yet to reach their final {covariate!r}, "
        "as schoolgirls have, each level's rates at young ages belong partly to other levels.",
        "Use a cohort, a window further back, or levels that are settled by age 15.",
        brief="Young women may not have reached their final level of {covariate}, which distorts "
        "its rates.",
    ),
    NoteType(
        "no-exposure",
        WARNING,
        "A group has no woman-years in some age group, so its rates cannot be added up.",
        "In {window!r}, some age group has no exposure for {groups}, so there is no TFR or mean "
        "age.",
        "Merge levels, or lower the window's max_age.",
    ),
    NoteType(
        "vague-intervals",
        WARNING,
        "Many dates are known only to the year, and a figure needs their months.",
        "Of the dates, {share:.0%} are known only to the year or as an age, and their intervals "
        "are taken as whole years. The figures marked {mark} need months, and may be far off.",
        Phrase("The mean intervals of {} need only years.", analysis_named("compare")),
        mark=DATES_MARK,
    ),
    NoteType(
        "no-months",
        CAUTION,
        "Most dates are known only to the year, so tables withhold lengths in months.",
        "Lengths in months are withheld, since most dates have no month.",
        withholds=True,
    ),
    NoteType(
        "short-follow-up",
        WARNING,
        "No birth interval of a group is followed to the horizon.",
        "Nobody is followed for {horizon} months in {groups}, so there is no quintum.",
        "Use a longer window or a lower horizon.",
    ),
]

MODELS = [
    NoteType(
        "other-families-stop",
        WARNING,
        "The families taken to have no sex preference are not those who most often stop.",
        "Other families stop more often than those with the wanted children: {families}. Couples "
        "seem to want something else, and the effect of preference is then too small.",
        Phrase("Say what they want with {}.", Option("wanted")),
    ),
    NoteType(
        "reversed-change",
        WARNING,
        "The two sides of a change were given with the later one first.",
        "{first!r} is later than {second!r}, so this change runs backwards in time: a fall shows "
        "as a rise.",
        "Give the earlier one first.",
    ),
    NoteType(
        "misfit",
        WARNING,
        "Observed and fitted births differ by more than chance, and by enough to move a figure.",
        "The model does not fit the births of {cells}{others}. If it followed the counts, "
        "{figures} ({mark}) would move. For one, the {measure} of {group} would go from {fitted} "
        "to about {counted}.",
        Phrase("{} has every cell.", Call("fit_check()", "With --fit-table FILE, the fit_check")),
        mark=MISFIT_MARK,
        brief="{mark} The model does not fit the births behind this figure, which may be off by "
        "2% or more.",
    ),
    NoteType(
        "not-converged",
        WARNING,
        "The fit of a transition did not reach its maximum.",
        "The fit did not converge for {transitions} ({model}; {window}), so its results cannot "
        "be trusted.",
        "Try fewer covariates, a lower open_parity or a higher penalty.",
    ),
    NoteType(
        "infinite-coefficients",
        WARNING,
        "Without a penalty, a group with no events has an infinite coefficient.",
        "Some coefficients are infinite in {transitions} ({model}; {window}): a group there has "
        "no events, or only events.",
        "Use the default penalty or a lower open_parity; see the diagnostics.",
    ),
    NoteType(
        "empty-transition",
        WARNING,
        "Nobody makes a transition in the window.",
        "There are no events in {transitions} ({model}; {window}), so the table stops there.",
        "Try a lower open_parity or a longer window.",
    ),
    NoteType(
        "level-without-events",
        CAUTION,
        "Nobody of a level makes some transition, so the penalty sets its PPR.",
        "Nobody in these levels makes these transitions: {groups}. Such a PPR is the model's "
        "guess, and its standard error {error}.",
        measures=["ppr", "mean_interval", "median_interval"],
        minor=True,
    ),
    NoteType(
        "collinear",
        WARNING,
        "The effects of some covariates cannot be told apart.",
        "The data cannot tell {terms} from the other terms: a covariate is constant, repeats "
        "another or is nested in it. Controlled results for those covariates are arbitrary.",
        "Leave one out.",
    ),
    NoteType(
        "outside-the-data",
        WARNING,
        "A table was asked for a value beyond those that the women have.",
        "{covariate!r} = {value} lies outside the data ({lowest:g} to {highest:g}), so its "
        "results are an extrapolation.",
    ),
    NoteType(
        "means-far-from-total",
        WARNING,
        "Control at the means has shifted all the controlled figures.",
        "A woman with all the covariates at their means has another TFR than the whole sample: "
        "{gaps}. All the controlled figures share that shift, so compare them with hers, and not "
        "with the total or the uncontrolled levels.",
        Phrase("{} has no such shift.", Option("control", "standardized")),
        quiet=True,
        brief="Control at the means shifts all the controlled figures.",
    ),
    NoteType(
        "unseen-cells",
        CAUTION,
        "A figure rests on ages or durations at which next to nobody was at risk.",
        "Figures marked {mark} rest on ages or durations at which next to nobody was at risk, so "
        "the model has filled them in. Their standard errors allow for half the hazard there.",
        mark=AGES_MARK,
        brief="{mark} It rests on ages or durations at which next to nobody was seen.",
    ),
    NoteType(
        "unseen-values",
        CAUTION,
        "A scenario gives women values of a covariate that nobody has.",
        "In the figures marked {mark}, the scenario gives over 2% of the women values beyond "
        "those in the data, so its effect is an extrapolation.",
        mark=AGES_MARK,
    ),
    NoteType(
        "scenario-unobserved",
        CAUTION,
        "A scenario leads an empirical table through ages and parities at which no woman was seen.",
        "In the figures marked {mark}, the scenario leads women through states that nobody was "
        "seen in. They count as having no births, so fertility is too low.",
        Phrase("Use {}.", Option("method", "pait", of="Spec")),
        mark=AGES_MARK,
    ),
    NoteType(
        "lender-stops-early",
        CAUTION,
        "A scenario borrows from a table that stops at an earlier age.",
        "The figures marked {mark} keep their own probabilities at the oldest ages, which the "
        "lending table lacks.",
        "Give the windows one max_age.",
        mark=AGES_MARK,
    ),
    NoteType(
        "unobserved-states",
        WARNING,
        "An empirical table passes through ages and parities at which no woman was seen.",
        "In {window!r}, the empirical table spends part of its years in states that no woman was "
        "seen in ({shares}). They count as having no births, so the TFR is too low.",
        Phrase("Use {} or larger groups.", Option("method", "pait", of="Spec")),
    ),
    NoteType(
        "implausible-tfr",
        WARNING,
        "A TFR is above 13.",
        "Some TFRs are beyond any population's, and tables withhold them: {groups}. The data are "
        "too thin for them, or do not suit the method.",
        "Merge levels, or use a longer window or the default method.",
    ),
]
