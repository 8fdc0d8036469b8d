"""What to beware of in one level's table: borrowing, ages that it lacks, and light weights."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pplife.exposure.groups import Group
from pplife.exposure.sample import Sample
from pplife.models.fitting import SEPARATE_FIT_BIRTHS
from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.phrases import Level, Listed, Text, counted, listing
from pplife.notes.record import Note, Subject, note
from pplife.prediction.targets import FittedTable

# Share of the TFR. A shift of this size shows in the first decimal.
FAR_FROM_TOTAL = 0.03
# A level is lightly weighted below this share of the mean weight and this many weighted births.
_LIGHT_WEIGHT, _LIGHT_BIRTHS = 0.25, 50

# Each kind of `Estimates.cautions`, and the code of its note.
_CODES = {
    "borrowed": "borrowed",
    "cut": "cut-at-age",
    "extrapolated": "extrapolated-ages",
    "gaps": "gaps-in-ages",
    "unobserved": "unobserved-ages",
    "light": "light-weights",
    "childless": "childless-level",
}


CAUTION_CODES = frozenset(_CODES.values())


class Caution(NamedTuple):
    kind: str
    level: Level
    detail: str

    @property
    def code(self) -> str:
        return _CODES[self.kind]

    @property
    def mark(self) -> str:
        return NOTE_TYPES[self.code].mark


def cautions_of(sample: Sample, table: FittedTable, values: Mapping[str, object]) -> list[Caution]:
    (model, target), max_age = table, sample.scheme.max_age
    first_birth = int(model.scheme.marriage)
    cautions = []
    for name in filter(sample.ages.__contains__, values):
        level, ages = str(values[name]), sample.ages[name]
        details = {}
        if model.borrowed:
            births = sum(transition.n_events for transition in model.transitions[first_birth:])
            details["borrowed"] = counted(births, "birth")
        if (stop := ages.stop(level, max_age)) < max_age:
            details["cut" if target.stop else "extrapolated"] = f"to age {stop}"
        if gaps := ages.gaps(level, max_age):
            run = gaps[-1] - gaps[0] + 1 == len(gaps) > 1
            details["gaps"] = f"ages {gaps[0]}-{gaps[-1]}" if run else f"age {listing(gaps, 4)}"
        if name in model.patterns:
            in_level = (
                sample.population.patterns[name].array == level
            ) & sample.population.interviewed
            weight = sample.weight[in_level].sum() / sample.women[in_level].sum()
            weighted = model.events_of(name, level)[first_birth:].sum()
            if weight < _LIGHT_WEIGHT and weighted < _LIGHT_BIRTHS:
                details["light"] = f"{weight:.2g} of the mean weight"
        if target.childless:
            details["childless"] = ""
        cautions += [Caution(kind, Level(name, level), text) for kind, text in details.items()]
    return cautions


def caution_notes(cautions: Mapping[Group, Sequence[Caution]]) -> list[Note]:
    """One for each kind."""
    several = len({group.window for group in cautions}) > 1
    named: dict[str, dict[Level, None]] = {kind: {} for kind in _CODES}
    for group, of_group in cautions.items():
        for kind, level, detail in of_group:
            details = "; ".join(filter(None, [detail, group.window if several else ""]))
            named[kind][replace(level, detail=details)] = None
    return [
        note(_CODES[kind], groups=some_of(levels), births=SEPARATE_FIT_BIRTHS)
        for kind, levels in named.items()
        if levels
    ]


def some_of(groups: Collection[Text], limit: int = 8) -> Text:
    return Listed(groups, limit, with_count=True)


def means_warnings(tfr: Mapping[Group, float]) -> list[Note]:
    """Where the TFR of a woman at all the means is not that of the whole sample."""
    references = [group for group in tfr if group.is_reference]
    far, about = [], []
    for group in references:
        total = tfr[group._replace(control="none")]
        if abs(tfr[group] - total) > FAR_FROM_TOTAL * total:
            where = f" in {group.window!r}" if len(references) > 1 else ""
            far.append(f"{tfr[group]:.2f} against {total:.2f}{where}")
            about.append(Subject(group.window, control="means"))
    if not far:
        return []
    return [note("means-far-from-total", gaps=listing(far), about=about)]
