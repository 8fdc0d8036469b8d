"""Notes on covariates that change, on stays under observation, and on the life course."""

from __future__ import annotations

from pplife.notes.estimates import AGES_MARK
from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import Option, Phrase, analysis_named

LIVES = [
    NoteType(
        "changes-read",
        FACT,
        "How many changes of a covariate were read.",
        "{covariate} has {changes}.{lag}",
    ),
    NoteType(
        "spell-ends",
        FACT,
        "Which column was taken for the ends of the spells.",
        "The spells end at the dates in {column!r}.",
    ),
    NoteType(
        "unused-ends",
        WARNING,
        "A table of changes seems to have ends of spells, which were not used.",
        "The column {column!r} was not used, so each value holds until the woman's next row.",
        Phrase("If it ends the spells, name it with {}.", Option("end")),
    ),
    NoteType(
        "changes-in-one-month",
        FACT,
        "Of a woman's changes in one month, the one lower in the file holds.",
        "In {covariate}, a later row for the same woman and month overruled {changes}.",
    ),
    NoteType(
        "changes-with-births",
        WARNING,
        "Many changes fall in the very month of a birth, which then counts in the new state.",
        "Of the changes in {covariate}, {share:.0%} fall in the month of a birth. If the birth "
        "brought on the change, the new state's fertility is overstated.",
        Phrase(
            "To count each birth in the earlier state, pass {}, or 9 for the state at conception.",
            Option("lag", 1, of="with_changes"),
        ),
    ),
    NoteType(
        "order-unknown",
        WARNING,
        "Births or changes are dated only to the year, so their order within it is guessed.",
        "Up to {share:.0%} of the births or of the changes in {covariate} are dated only by a year "
        "or an age, so the order of a birth and a change in the same year is guessed. If one "
        "brings on the other, those births count in the wrong level.",
        Phrase(
            "To see how much that matters, compare with {}.", Option("lag", 12, of="with_changes")
        ),
    ),
    NoteType(
        "changes-replaced",
        WARNING,
        "A covariate that changed during a life was replaced by a fixed one.",
        "{covariate} was replaced, so it no longer changes: one value now holds for a woman's "
        "whole life.",
        "To merge its levels, recode the table of changes instead.",
    ),
    NoteType(
        "changes-not-pooled",
        WARNING,
        "A covariate changes in some pooled surveys, and is fixed in others.",
        "{covariate} changes during a life in some surveys, but in {surveys} its value at the "
        "interview holds throughout.",
        "Add the changes to each survey before pooling.",
    ),
    NoteType(
        "changing-covariate",
        CAUTION,
        "A level of a changing covariate describes a woman who never leaves it.",
        "{covariate} is taken as it was at the time. Each level's figures are those of a woman who "
        "stays in it all her life, which few do. A woman counts towards each level by her share of "
        "time in it.",
        Phrase("{} lets women move.", analysis_named("life_course")),
    ),
    NoteType(
        "rare-state",
        CAUTION,
        "At some ages hardly any woman is in a level of a changing covariate.",
        "Under {years} woman-years are lived at each of some ages ({mark}) in {groups}, so the "
        "figures for a whole life there are partly guessed.",
        mark=AGES_MARK,
        brief="{mark} At some ages hardly any woman is in this level, so its figure is partly "
        "guessed.",
    ),
    NoteType(
        "state-at-interval-start",
        FACT,
        "A birth interval belongs to the level in which it began.",
        "{covariate} is taken as it was at the start of each interval.",
    ),
    NoteType(
        "stays",
        FACT,
        "Women count only while they are under observation.",
        "Births and exposure count only within the {stays} under observation. Figures at the "
        "interview describe the women who are still there.",
        brief="Women count only while they are under observation.",
        translated=True,
    ),
    NoteType(
        "exits",
        FACT,
        "No estimator can tell whether women leave observation because of a birth.",
        "Leaving observation is taken as unrelated to births: if pregnant women leave more often, "
        "fertility is too low.",
        translated=True,
    ),
    NoteType(
        "undated-births",
        CAUTION,
        "Only the number of some women's earlier births is known.",
        "For {women}, births before the entry have no dates. They set her parity, but in life "
        "tables, which need the duration, she counts only from her next birth.",
    ),
    NoteType(
        "long-intervals-unseen",
        WARNING,
        "With undated earlier births, no mother is seen long after her last birth.",
        "In {window!r} no mother is seen more than {years} years after a dated birth. Later "
        "probabilities are taken from shorter durations, so the TFR is probably too high.",
        Phrase(
            "Use {}, or list the date of each woman's last birth before entry.",
            analysis_named("direct_rates"),
        ),
    ),
    NoteType(
        "life-course",
        FACT,
        "What the life-course table carries.",
        "Women move between the states of {covariate} at the rates observed by age, parity and "
        "time since the last birth, and give birth at the probabilities of their state. Years in a "
        "state count from age 15.{controlled}",
        translated="Women move between the states of {covariate} at the observed rates, and give "
        "birth at the probabilities of their state.",
    ),
    NoteType(
        "moves-scenario",
        CAUTION,
        "A scenario changes some rates of moving, and nothing else.",
        "In the scenario, {moves}. Everything else stays as observed, so its effect is arithmetic "
        "and not causal.",
    ),
]
