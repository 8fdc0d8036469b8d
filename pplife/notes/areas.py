"""Notes on small areas and their borders."""

from __future__ import annotations

from pplife.notes.note_type import CAUTION, FACT, WARNING, NoteType
from pplife.notes.phrases import Option, Phrase

AREAS = [
    NoteType(
        "small-areas",
        FACT,
        "What the areas borrow from, and how much they truly differ.",
        "Smoothed by a Fay-Herriot model, in which areas borrow from {sources}. For {period}, "
        "their true TFRs are estimated to vary by {spread:.0%} (one standard deviation){beyond}. "
        "Smoothing pulls a truly unusual area towards the others.",
        translated="The figures are smoothed by a Fay-Herriot model, which pulls a truly unusual "
        "area towards the others.",
    ),
    NoteType(
        "areas-scaled",
        FACT,
        "The smoothed TFRs were scaled to agree with direct estimates for larger regions.",
        "The smoothed TFRs were scaled so that their mean, by the areas' women, is the direct "
        "estimate of {regions}.",
    ),
    NoteType(
        "predicted-areas",
        CAUTION,
        "An area has no women, or too few for a direct estimate, so its figures are predictions.",
        "The figures marked {mark} are predicted wholly from other areas, since these have no "
        "women, or none at some main ages, or no births: {groups}.",
        mark="°",
    ),
    NoteType(
        "unusual-area",
        WARNING,
        "An area's direct TFR is further from related areas than the model allows for.",
        "In {groups}, the direct figure is far from what the other areas suggest. If that is real, "
        "the smoothed figures ({mark}) understate it.",
        "Report the direct estimate beside them, or add a covariate that explains it.",
        mark="¶",
    ),
    NoteType(
        "far-from-others",
        CAUTION,
        "An area's direct figure is far from those of related areas, though perhaps by chance.",
        "The direct figure is far from what the other areas suggest in {groups}. Among so many "
        "that may be chance; if it is real, the smoothed figures ({mark}) understate it.",
        mark="¶",
    ),
    NoteType(
        "areas-without-neighbours",
        FACT,
        "Islands, and areas that the pairs of neighbours do not name, borrow from no neighbour.",
        "These areas have no neighbours: {areas}.",
    ),
    NoteType(
        "areas-without-values",
        CAUTION,
        "The region or the covariates of an area with no women are not known.",
        "The {what} of these areas are not known, so their predictions do without: {areas}.",
        Phrase("Give them in {}.", Option("areas")),
    ),
    NoteType(
        "borders-joined",
        WARNING,
        "Several shapes in the file of borders have one name.",
        "The borders have several shapes for {areas}, which were joined as one area each.",
        "If they are different places, give each a name that no other has.",
    ),
    NoteType(
        "borders-read",
        FACT,
        "Which column of the borders names the areas.",
        "The areas were matched to the borders by {column}.",
    ),
    NoteType(
        "borders-ambiguous",
        WARNING,
        "Two columns of the borders match the areas, and give them different shapes.",
        "The borders were matched by {column}. The areas also match {others}, which counts the "
        "rows or repeats its values.",
        Phrase("If that is the right one, name it with {}.", Option("name_column")),
    ),
    NoteType(
        "neighbours-without-header",
        FACT,
        "The first row of a table of neighbours names areas, so it is no header.",
        "The table of neighbours has no header, so its first row is a pair too.",
    ),
    NoteType(
        "neighbours-other-columns",
        FACT,
        "Some columns of a table of neighbours do not name areas.",
        "In the table of neighbours, these columns were not used: {columns}.",
    ),
]
