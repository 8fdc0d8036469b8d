"""Notes on how a file and its columns were read."""

from __future__ import annotations

from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import CHECK, Option, Phrase

_ENCODING, _CALENDAR = Option("encoding"), Option("calendar")

FILES = [
    NoteType(
        "guessed-encoding",
        FACT,
        "The file does not declare its encoding, so it was guessed.",
        "{file} was read as {encoding}.",
        Phrase("If labels look wrong, pass {}.", _ENCODING),
    ),
    NoteType(
        "row-of-totals",
        FACT,
        "The last row of a table holds totals, and was left out.",
        "The last row of {file} ({word!r}) was left out as a row of totals.",
    ),
    NoteType(
        "column-recoded",
        FACT,
        "Some values of a covariate count as missing, or spellings of one label were merged.",
        "In {covariate!r}, {changes}.",
    ),
    NoteType(
        "labels-over-codes",
        FACT,
        "A column's labels contradict the codes that its format gives it.",
        "In {column!r}, the labels were followed and not the usual codes: {labels}.",
    ),
    NoteType(
        "varying-columns",
        FACT,
        "In a table with a row per birth, these columns differ between a woman's rows.",
        "These columns differ between one woman's rows, so they cannot be covariates: {columns}.",
    ),
    NoteType(
        "factors-in-hundredths",
        FACT,
        "All-women factors such as 106 were read as 1.06.",
        "The all-women factors in {column!r} were read as hundredths.",
    ),
    NoteType(
        "intervals-by-day",
        FACT,
        "From its seventh phase on, DHS counts birth intervals by the day.",
        "The indicators take birth intervals from {column!r}, which counts them by the day.",
    ),
    NoteType(
        "psu-column",
        FACT,
        "The usual column of PSUs is absent or blank, so another was taken.",
        "The PSUs are those of {column!r}.",
    ),
    NoteType(
        "blank-psus",
        WARNING,
        "A sample has no PSUs in any of the columns for them.",
        "There is no PSU in {columns}, so each woman is her own, and the standard errors are too "
        "small.",
        "Add CLUSTERNO to the extract.",
    ),
    NoteType(
        "incomplete-interviews",
        FACT,
        "A MICS file lists women who were never interviewed. They were left out.",
        "Left out {women} whose interview was not completed ({column}).",
    ),
    NoteType(
        "impossible-records",
        WARNING,
        "Women with records that cannot be true were left out, as you asked.",
        "Dropped {women} with impossible records{orphans}.",
        Phrase("{} lists the reasons.", CHECK),
    ),
    NoteType(
        "unused-argument",
        WARNING,
        "An argument was given that had nothing to act on.",
        "{option} was not used, because {why}.",
    ),
    NoteType(
        "simulated",
        FACT,
        "The data come from pplife's simulator.",
        "These data are simulated.",
        brief="These data are simulated.",
        translated=True,
    ),
]

DATES = [
    NoteType(
        "imputed-months",
        FACT,
        "Some dates give only a year or an age, so their months were drawn at random.",
        "In {column!r}, the month of {dates} was imputed (seed {seed}).",
        translated=True,
    ),
    NoteType(
        "converted-calendar",
        FACT,
        "The dates were converted from the calendar that you or the file named.",
        "Dates were converted from the {calendar} calendar to Gregorian months.",
    ),
    NoteType(
        "recognised-calendar",
        FACT,
        "The dates look like those of another calendar, and were converted.",
        "Dates were converted from the {calendar} calendar to Gregorian months.",
        Phrase("If they were Gregorian already, pass {}.", Option("calendar", "gregorian")),
    ),
    NoteType(
        "assumed-gregorian",
        FACT,
        "Nothing in the file names its calendar.",
        "{reason}, so the dates were taken as Gregorian.",
        Phrase("Surveys of Ethiopia, Nepal and Afghanistan may need {}.", _CALENDAR),
    ),
    NoteType(
        "solar-hijri-years",
        FACT,
        "The years are those of the Solar Hijri calendar.",
        "Years between 1200 and 1499 were read as Solar Hijri.",
    ),
    NoteType(
        "buddhist-years",
        FACT,
        "The years are those of the Thai Buddhist calendar.",
        "Years after 2400 were read as those of the Thai Buddhist calendar.",
    ),
    NoteType(
        "two-digit-years",
        FACT,
        "The century of some dates had to be inferred.",
        "Two-digit years were read as the latest that are not after the interview.",
    ),
    NoteType(
        "excel-days",
        FACT,
        "The dates are counts of days, too high to be Stata's or R's.",
        "Counts of days were read as Excel's, from {year}.",
        Phrase("For others, pass {}.", Option("date_format")),
    ),
    NoteType(
        "stata-missing-dates",
        FACT,
        "A column of dates has Stata's extended missing values, such as .a.",
        "In {column!r}, Stata's missing values {values} were read as blanks, which mean that "
        "there was no such event.",
    ),
    NoteType(
        "month-codes",
        FACT,
        "A column of months has codes for a season or for no answer.",
        "In {column!r}, {codes} is no month, so only the year of those dates was used.",
    ),
    NoteType(
        "early-years",
        FACT,
        "Numbers that could be century month codes lie long after the interviews, but not as "
        "years.",
        "The numbers in {column!r} were read as years.",
        Phrase("If they are century month codes, pass {}.", Option("date_format", "cmc")),
    ),
    NoteType(
        "open-ends",
        FACT,
        "An end such as 9999-12-31 or 'ongoing' means that the spell or the stay has not ended.",
        "In {column!r}, {values} was read as no end yet: {count}.",
    ),
    NoteType(
        "not-consummated",
        FACT,
        "A marriage that has not been consummated is no union yet.",
        "In {column!r}, {values} was read as a marriage that is not consummated, and so no union "
        "yet: {count}.",
    ),
    NoteType(
        "future-interviews",
        WARNING,
        "Some interviews are dated after today, which suggests another calendar.",
        "The interviews of {women} are in the future, up to {month}.",
        Phrase("Check the dates; if they are of another calendar, pass {}.", _CALENDAR),
    ),
    NoteType(
        "early-interviews",
        WARNING,
        "The interviews are dated before such surveys were held.",
        "The interviews end in {month}, which is early for such a survey.",
        Phrase("If the dates are of another calendar, pass {}.", _CALENDAR),
        Phrase(
            "If they are Stata's months since 1960, pass {}.", Option("date_format", "stata_months")
        ),
    ),
]

CENSUSES = [
    NoteType(
        "linked-children",
        FACT,
        "How many of a census's children were linked to their mothers.",
        "In all, {children} were linked to these women as their mothers. That includes "
        "{linked:,} of the census's {young} under 15.",
        translated=True,
    ),
    NoteType(
        "imputed-births",
        FACT,
        "The births of dead and absent children were dated by a model.",
        "The dates of birth of {dead:,} dead and {absent:,} absent children were drawn at random "
        "(seed {seed}), with a {source} chance of {mortality} of dying by age 5.",
        brief="The birth histories were rebuilt from a census.",
        translated="The dates of birth of {dead:,} dead and {absent:,} absent children were "
        "drawn at random from a model.",
    ),
    NoteType(
        "census-rule",
        FACT,
        "A rule had to settle answers that were missing or contradictory.",
        "{problem}: {count}. {rule}",
    ),
    NoteType(
        "pattern-by-group",
        FACT,
        "Each group's missing births were dated by a separate model.",
        "The dates of dead and absent children's births come from a separate model for each "
        "level of {covariates}.",
    ),
    NoteType(
        "small-pattern-groups",
        FACT,
        "Some groups are too small for a separate model to date their missing births.",
        "These groups have under {mothers} mothers with a child at home, so the whole census's "
        "model dated their missing births: {groups}.",
    ),
    NoteType(
        "unsettled-pattern",
        WARNING,
        "The model that dates missing births was still changing when its fit ended.",
        "The model that dates the missing births was still changing when its fit ended.",
        "Compare several seeds.",
    ),
    NoteType(
        "few-linked-children",
        WARNING,
        "Half or more of the children under 10 could not be linked to a mother.",
        "Most young children have no mother, so the histories are mostly imputed.",
        Phrase(
            "Check {} and {}, and that the file holds whole households.",
            Option("mother"),
            Option("relationship"),
        ),
    ),
    NoteType(
        "counts-plus-one",
        WARNING,
        "No adult woman reports 0 children, so the column may hold codes and not counts.",
        "No woman aged 25 or over has 0 in {column!r}, so the rates may be too high. They seem "
        "to be the counts plus one, as in IPUMS USA.",
        "Use a file with value labels, or subtract 1 and leave the code 0 blank.",
    ),
    NoteType(
        "mother-line-codes",
        FACT,
        "High numbers in the column of the mother's line are codes and not lines.",
        "In {column!r}, {codes} was read as a code for no mother in the household: {persons}.",
    ),
    NoteType(
        "unanswered-counts",
        WARNING,
        "Over 5% of the mothers gave no count of their children.",
        "{column!r} is missing for {share:.0%} of the women with a child at home. Their counts "
        "are drawn from women who answered and have the same age and children at home, which is "
        "right only if they are alike.",
    ),
    NoteType(
        "no-children-surviving",
        WARNING,
        "The census lacks children surviving, so dead children cannot be told from absent ones.",
        "Without children surviving, the children who are not at home are {treated}. Groups "
        "whose children die more often than others' get the wrong dates for those births.",
    ),
    NoteType(
        "own-children-method",
        WARNING,
        "The census lacks children ever born, so only recent conventional rates can be had.",
        "Without children ever born, each linked child under 15 stands for {factor:.2f} births, "
        "to make up for the dead and the absent. All groups share that factor, and parities and "
        "intervals are unknown.",
    ),
    NoteType(
        "dead-mothers",
        WARNING,
        "The life table for the own-children method stops before the mothers' ages.",
        "The rates do not allow for the mothers who have died, which made those of 10-14 years "
        "before 6% too high in Colombia in 1978.",
        Phrase("Give {} up to age 65.", Option("survivors")),
    ),
    NoteType(
        "one-sex",
        WARNING,
        "The census seems to lack the children of one sex.",
        "Of the children under 15, {share:.0%} are girls. If the others were left out of the "
        "file, their births are dated by a model or not counted.",
        "Keep every person of each household in the file.",
    ),
    NoteType(
        "several-censuses",
        WARNING,
        "One file seems to hold several censuses, which were all given one date.",
        "{column!r} has the values {values}. If those are different censuses, some births are "
        "dated years off.",
        "Read one census at a time.",
    ),
    NoteType(
        "counts-at-home",
        WARNING,
        "A count of children seems to be that of the children at home.",
        "Next to no mother aged 40 or over has more children in {column!r} than at home. If it "
        "counts only those, as IPUMS's NCHILD does, the rates are too low.",
        Phrase(
            "If the census has no other count, pass {} and {}.",
            Option("ever_born", False),
            Option("survivors"),
        ),
    ),
    NoteType(
        "last-births-unmatched",
        WARNING,
        "Many reported last births match no child at home.",
        "For {share:.0%} of the mothers, no child at home is within a year of the last birth in "
        "{column!r}. The reported dates were followed, so recent rates may be wrong.",
        Phrase("Check that column's codes, and {}.", Option("date")),
    ),
    NoteType(
        "last-living-child",
        WARNING,
        "The last births seem to be those of the last living children.",
        "Of the recent last births in {column!r}, only {seen} can be of a child who has died, "
        "where mortality gives {expected:.0f} or more. If mothers dated their last living child, "
        "recent rates are too low.",
        Phrase("Compare with the rates without {}.", Option("last_birth")),
    ),
    NoteType(
        "bottom-coded-year",
        FACT,
        "The earliest year of the last births stands for all earlier years too.",
        "In {column!r}, the last births of {women} pile up in the earliest year. That was taken "
        "as 'this year or earlier', and they were dated like births without a date.",
    ),
    NoteType(
        "unused-last-birth",
        CAUTION,
        "The census seems to date each woman's last birth, and that was not used.",
        "The census has {column!r}, which dates recent births better than the children's ages do.",
        Phrase("Name it with {} or {}.", Option("last_birth"), Option("births_last_year")),
    ),
    NoteType(
        "census-pattern-misfit",
        WARNING,
        "The compared groups differ in their dead or absent children, but one model dated them.",
        "The levels of {covariate!r} have more or fewer dead and absent children than the census "
        "as a whole: {levels}. One model dated those births for all of them, which biases their "
        "fertility in past periods.",
        Phrase("Read the census with {}.", Option("pattern_by")),
        brief="The levels of {covariate} differ in their dead or absent children, which biases "
        "their past fertility.",
    ),
]
