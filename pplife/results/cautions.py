"""What to beware of in one level's table: borrowing, ages that it lacks, and light weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pplife.exposure.groups import Group, group_name
from pplife.exposure.sample import Sample
from pplife.inference.targets import Predicted
from pplife.models.fitting import OWN_BIRTHS
from pplife.wording import counted, listing

BORROWED_MARK, AGES_MARK = "†", "‡"
FAR_FROM_TOTAL = 0.03
# A level is lightly weighted below this share of the mean weight and this many weighted births.
_LIGHT_WEIGHT, _LIGHT_BIRTHS = 0.25, 50

# Each kind's mark, and its sentence about a list of levels.
_KINDS = {
    "borrowed": (
        BORROWED_MARK,
        f"Levels with under {OWN_BIRTHS} births ({BORROWED_MARK}) borrow from the whole sample's "
        "model, and are drawn towards it: {}. Their errors allow for that.",
    ),
    "cut": (
        AGES_MARK,
        f"Some levels' tables ({AGES_MARK}) stop where their women do: {{}}. Their results are "
        "cumulative to that age. To compare levels, give the window that max_age.",
    ),
    "extrapolated": (
        AGES_MARK,
        f"Some levels ({AGES_MARK}) have no women at older ages: {{}}. Their results beyond that "
        "age are an extrapolation. Give the window that max_age.",
    ),
    "gaps": (
        AGES_MARK,
        f"Some levels ({AGES_MARK}) lack women at ages of childbearing: {{}}. Births at those ages "
        "are missing or guessed. Merge levels, or use a longer or an earlier window.",
    ),
    "unobserved": (
        AGES_MARK,
        f"In some years ({AGES_MARK}) over 10% of the TFR comes from ages that no woman was seen "
        "at, through the model: {}. A lower max_age= avoids that.",
    ),
    "light": (
        "",
        "Some levels have such light weights that the other levels and the penalty decide their "
        "results in a model shared with them: {}. Rescale the weights, as "
        "pool(..., weights='equal') does, or use only their uncontrolled results.",
    ),
    "childless": ("", "Levels with no births have no errors: {}."),
}
_NOTES = ("borrowed", "childless")  # the others are warnings


class Caution(NamedTuple):
    kind: str
    who: str
    detail: str

    @property
    def mark(self) -> str:
        return _KINDS[self.kind][0]


def cautions_of(sample: Sample, table: Predicted, values: Mapping[str, object]) -> list[Caution]:
    (model, target), max_age = table, sample.scheme.max_age
    first_birth = int(model.scheme.marriage)
    found = []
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
            own = (sample.population.patterns[name].array == level) & sample.population.interviewed
            weight = sample.weight[own].sum() / sample.women[own].sum()
            weighted = model.events_of(name, level)[first_birth:].sum()
            if weight < _LIGHT_WEIGHT and weighted < _LIGHT_BIRTHS:
                details["light"] = f"{weight:.2g} of the mean weight"
        if target.childless:
            details["childless"] = ""
        found += [Caution(kind, group_name(name, level), text) for kind, text in details.items()]
    return found


def caution_texts(cautions: Mapping[Group, Sequence[Caution]]) -> tuple[list[str], list[str]]:
    """Notes and warnings, one for each kind."""
    several = len({group.window for group in cautions}) > 1
    named: dict[str, dict[str, None]] = {kind: {} for kind in _KINDS}
    for group, own in cautions.items():
        for kind, who, detail in own:
            details = "; ".join(filter(None, [detail, group.window if several else ""]))
            named[kind][f"{who} ({details})" if details else who] = None
    texts = {}
    for kind, levels in named.items():
        if levels:
            more = f" ({len(levels):,} in all; see .cautions)" if len(levels) > 8 else ""
            texts[kind] = _KINDS[kind][1].format(listing(levels, 8) + more)
    notes = [texts.pop(kind) for kind in _NOTES if kind in texts]
    return notes, list(texts.values())


def means_warnings(tfr: Mapping[Group, float]) -> list[str]:
    """Where the TFR of a woman at all the means is not that of the whole sample."""
    references = [group for group in tfr if group.is_reference]
    far = []
    for group in references:
        total = tfr[group._replace(control="none")]
        if abs(tfr[group] - total) > FAR_FROM_TOTAL * total:
            where = f" in {group.window!r}" if len(references) > 1 else ""
            far.append(f"{tfr[group]:.2f} against {total:.2f}{where}")
    if not far:
        return []
    return [
        f"A woman at all the means has a TFR away from the total: {listing(far)}. Tables at the "
        "means share that shift, so compare them with hers, and not with the total or the "
        "uncontrolled levels. control='standardized' has no such shift."
    ]
