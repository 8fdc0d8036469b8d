"""Notes on who is in the sample, and on what is doubtful in their histories."""

from __future__ import annotations

from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import POOL, Call, Option, Phrase, analysis_named

_NEVER_ASKED = "If they were never asked about births, the rates are too low."

SAMPLES = [
    NoteType(
        "subset",
        FACT,
        "Only some of the women were kept.",
        "A subset of {kept:,} of the {women}.",
        brief="A subset of {kept:,} of the {women}.",
        translated="A subset of {kept:,} women.",
    ),
    NoteType(
        "condition",
        FACT,
        "Which women were kept.",
        "Only women with {condition}.",
        brief="Only women with {condition}.",
        translated=True,
    ),
    NoteType(
        "design-assigned",
        FACT,
        "The survey design was changed after the file was read.",
        "The {role} of each woman was set after the file was read.",
    ),
    NoteType(
        "role-has-levels",
        WARNING,
        "A column was given the name of a part of the design, but it holds labels.",
        "{role}= was given labels and not numbers, so it is only a covariate and no part of the "
        "survey design.",
        "Give it another name.",
    ),
    NoteType(
        "zero-weights", FACT, "Women of weight 0 count nowhere.", "Left out {women} of weight 0."
    ),
    NoteType(
        "missing-covariate",
        FACT,
        "Women who lack a covariate were left out, as you asked.",
        "Left out of every estimate: {women} with no value of {covariate!r}.",
        brief="Left out: {women} with no value of {covariate!r}.",
        translated="The women with no value of {covariate} were left out.",
    ),
    NoteType(
        "selective-drop",
        WARNING,
        "Whether a covariate is known depends on having children, so leaving out the gaps biases "
        "every rate.",
        "The women who have a value of {covariates} have {kept:.2f} children on average, against "
        "{everyone:.2f} for all the women. The results, the total too, describe only them, and "
        "are too {direction} for women as a whole.",
        Phrase("Keep the others with {}.", Option("missing", "level")),
    ),
    NoteType(
        "numbers-as-groups",
        FACT,
        "A numeric covariate with a few whole values was compared as groups.",
        "The numbers in {covariate!r} were taken as codes of groups.",
    ),
    NoteType(
        "special-codes",
        WARNING,
        "A numeric covariate has values such as 98 or 99, which may mean 'missing'.",
        "{covariate!r} has the value {codes}, far above its others, and it was used as a number.",
        Phrase(
            "If it is a code for 'missing', blank it {}.",
            Call("with assign()", "in the file, or leave those women out with --where"),
        ),
    ),
    NoteType(
        "factors-of-level",
        FACT,
        "An ever-married sample was cut to one level, for which the file has all-women factors.",
        "All the women have {level}, so the all-women factors for {covariate} were used in place "
        "of the whole sample's.",
    ),
    NoteType(
        "factors-of-whole-sample",
        WARNING,
        "A subset of an ever-married sample keeps the whole sample's all-women factors.",
        "The all-women factors are those of the whole sample, not of the subset. If its women "
        "marry earlier or later than others, its rates are wrong.",
        "Marital rates and the later PPRs need no factors.",
    ),
    NoteType(
        "no-factors-for-covariate",
        WARNING,
        "The groups of an ever-married sample share one set of all-women factors.",
        "This ever-married sample has no all-women factors for {covariates}, so every level gets "
        "the whole sample's share of never-married women. That hides differences in marriage.",
        "Compare the later PPRs rather than the TFR.",
        brief="Without all-women factors for {covariates}, differences in marriage are hidden.",
    ),
    NoteType(
        "no-factors-for-model",
        WARNING,
        "A model of several covariates cannot use each one's all-women factors.",
        "This ever-married sample has no all-women factors for the combinations of {covariates}, "
        "so a model of them together misses part of their differences in marriage.",
        "Prefer the uncontrolled figures, or the later PPRs.",
        brief="The controlled figures miss part of the differences in marriage, for want of "
        "all-women factors.",
    ),
]

POOLS = [
    NoteType(
        "pooled-shares",
        FACT,
        "How much each pooled survey counts.",
        "Shares of the pooled weight: {shares}.",
        brief="Shares of the pooled weight: {shares}.",
    ),
    NoteType(
        "uneven-weights",
        WARNING,
        "The weights of pooled surveys seem to be in different units.",
        "The mean weight in {heaviest} is {times:,.0f} times that in {lightest}, which hardly "
        "counts in pooled results.",
        Phrase(
            "If their units differ, pass {} or the populations' sizes.", Option("weights", "equal")
        ),
    ),
    NoteType(
        "surveys-count-equally",
        FACT,
        "A trend gives pooled surveys the same weight, unless you have weighted them.",
        "The pooled surveys count equally.",
        Phrase("{} changes that.", Option("weights", of="pool")),
    ),
    NoteType(
        "marriage-not-pooled",
        FACT,
        "Some of the pooled surveys have no dates of marriage.",
        "Marriage dates were left out, because not every survey has them.",
    ),
    NoteType(
        "several-surveys",
        WARNING,
        "One file seems to hold several surveys, whose PSUs may share their numbers.",
        "The file seems to hold {count} surveys, begun in {months}{merged}.",
        Phrase("Read each separately and join them with {}, which keeps them apart.", POOL),
    ),
]

HISTORIES = [
    NoteType(
        "heaped-ages",
        CAUTION,
        "Too many women report an age that ends in 0 or 5.",
        "Women's ages are heaped on 0 and 5 (unweighted Whipple's index {index:.0f}; 100 is none), "
        "which blurs rates by age and the edges of cohorts.",
        minor=True,
        brief="Women's ages are heaped on 0 and 5, which blurs rates by age.",
        translated=True,
    ),
    NoteType(
        "heaped-month",
        CAUTION,
        "Too many births are dated in one calendar month.",
        "Births are heaped on calendar month {month}, which distorts birth intervals and short "
        "periods.",
        "If that month stands for 'unknown', leave it blank so that it is imputed.",
        minor=True,
    ),
    NoteType(
        "mothers-reweighted",
        WARNING,
        "Leaving out the mothers of such children would have lowered fertility by over 1%.",
        "That left fewer mothers, and large families above all, so the other women with the same "
        "number of births were weighted up to stand for them. This assumes that the {what} is "
        "unknown at random.",
    ),
    NoteType(
        "survey-without-children",
        WARNING,
        "A pooled survey did not record the children's sex or survival.",
        "Left out of every estimate: the survey {surveys}, which does not have each child's "
        "{what}.",
    ),
    NoteType(
        "only-mothers",
        WARNING,
        "The file seems to lack childless women.",
        "Every woman has a birth. If childless women were left out, all rates are too high.",
        "Include them.",
    ),
    NoteType(
        "men-among-women",
        WARNING,
        "The file seems to hold men as well as women.",
        "By {column!r}, {sign}. Any men count as women, which distorts every figure.",
        Phrase("Keep only the women, with {}.", Call("subset()", "--where", flag="where")),
    ),
    NoteType(
        "ever-married-sample",
        WARNING,
        "The file seems to lack never-married women, and has no all-women factors.",
        "{sign}, so this seems to be a sample of ever-married women. Its rates are then far above "
        "those of all women.",
        "Include the never-married, or give all-women factors (awfactt in a DHS file); marital "
        "rates need neither.",
    ),
    NoteType(
        "truncated-histories",
        WARNING,
        "The histories list only recent births.",
        "The histories list only the {months} months before the interview, though many women "
        "were old enough to have had earlier births. They seem to be truncated, as those of "
        "malaria surveys are. If so, they can give conventional rates within those months, but "
        "no life tables, birth orders or earlier periods.",
    ),
    NoteType(
        "beyond-truncation",
        WARNING,
        "An analysis needs births that seemingly truncated histories do not list.",
        "{analysis} needs earlier births than these truncated histories list. These results are "
        "wrong unless the histories are full.",
        Phrase("Use {}, within the months that they list.", analysis_named("direct_rates")),
    ),
    NoteType(
        "births-cut-off",
        WARNING,
        "Many women have the highest number of births, as if later columns were lost.",
        "{women} have {births} and none has more{reported}. If the columns or rows of further "
        "births were cut off, the rates are too low.",
        "Keep them in the file.",
    ),
    NoteType(
        "fewer-births-than-reported",
        WARNING,
        "The histories list fewer births than the women say that they have had.",
        "{women} have fewer listed births than {column!r} reports. If the histories are "
        "incomplete, the rates are too low.",
    ),
    NoteType(
        "more-births-than-reported",
        WARNING,
        "The histories list more births than the women say that they have had.",
        "{women} have more listed births than {column!r} reports. If the list has repeated rows, "
        "stillbirths or stepchildren, the rates are too high.",
        "Keep one row for each live birth.",
    ),
    NoteType(
        "single-births",
        WARNING,
        "No woman has two births, so the file seems to date only one birth of each.",
        "Of {mothers} aged 30 or over, each has one birth and none has more. If the file dates "
        "only her first or her last birth, the rates are too low.",
        "Use a file with full birth histories.",
    ),
    NoteType(
        "marriage-contradicted",
        WARNING,
        "Marital status and the date of marriage disagree.",
        "By {status!r}, {women} (id {ids}) {problem} in {dates!r}. They count as {taken}, which "
        "biases the figures on marriage.",
        Phrase(
            "Correct them, or leave marriage out with {}.", Option("marriage", False, of="Spec")
        ),
    ),
    NoteType(
        "unused-factors",
        WARNING,
        "The file has all-women factors, but they were read as a covariate.",
        "{column!r} seems to hold all-women factors, but it was not used. The rates of an "
        "ever-married sample are then far too high.",
        Phrase("Name it in {}.", Option("all_women_factor")),
    ),
    NoteType(
        "undated-deaths",
        WARNING,
        "Many children whose survival or date of death is unknown were counted as alive.",
        "{births} count as alive for want of an answer, beside {deaths} with a date. If many of "
        "them died, mortality and its effects are too low.",
        Phrase("Compare with {}.", Option("missing", "drop")),
    ),
    NoteType(
        "blank-counts",
        WARNING,
        "Women with no count of their children may never have been asked.",
        "{women} with no value of {column!r} count as childless. " + _NEVER_ASKED,
        Phrase(
            "Keep only those who were asked, with {}.", Call("subset()", "--where", flag="where")
        ),
    ),
    NoteType(
        "many-childless",
        WARNING,
        "So many older women are childless that some may never have been asked.",
        "{share:.0%} of the {who} have no birth. " + _NEVER_ASKED,
        "Keep only those who were asked.",
    ),
    NoteType(
        "childless-entrants",
        WARNING,
        "Many women entered as adults, and next to none has an earlier birth.",
        "Of the {women} who entered at age 25 or over, next to none has a birth before her "
        "entry. They count as childless on entry, so birth orders and life tables are wrong if "
        "earlier births are not listed.",
        Phrase("List those births, or give their number with {}.", Option("parity_at_entry")),
    ),
    NoteType(
        "odd-sex-ratio",
        WARNING,
        "The sex ratio at birth lies far outside the range that populations have.",
        "An implausible sex ratio at birth ({counts}).",
        "Check the codes, and whether children of one sex were omitted.",
    ),
    NoteType(
        "unknown-children-dropped",
        FACT,
        "Mothers of a child whose sex or survival is unknown were left out, as you asked.",
        "Left out of every estimate: {women} with a child of unknown {what}.",
        brief="Left out: {women} with a child of unknown {what}.",
    ),
    NoteType(
        "unknown-children-kept",
        FACT,
        "A child of unknown sex counts as not a son, and one of unknown survival as alive.",
        "For {births}, a child of unknown {what} counts as {counts_as}.",
    ),
    NoteType(
        "early-events",
        FACT,
        "Life tables start at age 10, so earlier marriages and births were moved to that age.",
        "For {women}, an event before age {age} was moved to age {age}.",
    ),
    NoteType(
        "premarital-births",
        FACT,
        "A first birth before marriage also counts as the marriage.",
        "For {count:,.0f} of {mothers} ({share:.0%}) the first birth came before or without "
        "marriage, and the marriage was dated at that birth.",
        measures=[
            "ppr",
            "tmfr",
            "mean_age_at_marriage",
            "median_age_at_marriage",
            "mean_interval",
            "median_interval",
        ],
        brief="First births before marriage ({share:.0%}) count as marriages too.",
        translated=True,
    ),
    NoteType(
        "many-premarital-births",
        WARNING,
        "Over a fifth of first births came before marriage, so B-M does not measure marriage.",
        "For {count:,.0f} of {mothers} ({share:.0%}) the first birth came before or without "
        "marriage, and the marriage was dated at that birth. B-M therefore means 'marriage or "
        "first birth'.",
        Phrase("Consider {}.", Option("marriage", False, of="Spec")),
        measures=[
            "ppr",
            "tmfr",
            "mean_age_at_marriage",
            "median_age_at_marriage",
            "mean_interval",
            "median_interval",
        ],
        brief="B-M means 'marriage or first birth': {share:.0%} of first births came before any "
        "marriage.",
        translated=True,
    ),
]
