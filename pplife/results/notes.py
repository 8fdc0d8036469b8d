"""The notes that say how a life-table result was made, and what to beware of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pplife.arrays import Array
from pplife.exposure.groups import Group
from pplife.exposure.population import Population
from pplife.exposure.sample import Sample
from pplife.measures import IMPLAUSIBLE_TFR, NOTICEABLE_SHARE
from pplife.models.control import profiles_of
from pplife.models.diagnostics import levels_without_events, model_named, warnings_of
from pplife.models.model import Model
from pplife.notes.phrases import (
    Level,
    Listed,
    Phrase,
    Said,
    Sentences,
    Text,
    covariates_listed,
    listing,
)
from pplife.notes.record import Note, Subject, note
from pplife.prediction.targets import FittedTable, TargetTable, WindowStudy, probabilities_of
from pplife.results.cautions import some_of
from pplife.results.support import shared_transitions
from pplife.tables.chain import walk
from pplife.transitions import FIRST_AGE, START_AGE, Scheme

_METHODS = {
    "pait": ("P_ait life table", Said("P_ait life table, by age, parity and duration.")),
    "pit": ("P_it life table", Said("P_it life table, by parity and duration.")),
    "empirical": (
        "Life table of the observed probabilities",
        Said("Life table of the observed probabilities, by age, parity and duration."),
    ),
}
_CONTROLS = {
    "means": Said("The other covariates are at their means among the women at risk."),
    "standardized": Said("They are averaged over the women's own values of the other covariates."),
}


def method_notes(samples: Sequence[Sample]) -> list[Note]:
    spec, sentences = samples[0].exposure.spec, []
    if samples[0].scheme.open:
        top = max(sample.scheme.top for sample in samples)
        sentences.append(
            Said("The transitions from parity {parity} on share one model.", parity=top)
        )
        if (lowest := min(sample.scheme.top for sample in samples)) < top:
            sentences.append(
                Said("In some windows, so do those from parity {parity} on.", parity=lowest)
            )
    if spec.max_duration:
        sentences.append(
            Said("Intervals of over {years} years do not count.", years=spec.max_duration)
        )
    if spec.max_first_age:
        sentences.append(Said("The first transition stops at age {age}.", age=spec.max_first_age))
    if spec.proportional:
        sentences.append(Said("The hazards are proportional."))
    if spec.interactions:
        sentences.append(Said("The covariates interact in pairs."))
    if spec.method != "empirical":
        if spec.penalty:
            sentences.append(
                Said(
                    "A ridge penalty of {penalty:g} steadies the coefficients of rare events.",
                    penalty=spec.penalty,
                )
            )
        if not spec.flexible:
            sentences.append(Said("The model is the papers' equation."))
    name, kind = _METHODS[spec.method]
    start = (
        Said("It starts with marriage (B-M, M-1).")
        if spec.marriage
        else Said("It starts with the first birth (0-1).")
    )
    table = note(
        "life-table",
        name=name + " with proportional hazards" * spec.proportional,
        kind=kind,
        settings=Sentences((start, *sentences)),
    )
    return [table, *design_notes(samples[0].population)]


def design_notes(population: Population) -> list[Note]:
    return [survey_design_note(population), *[note("exits")] * population.has_exits]


def survey_design_note(population: Population) -> Note:
    return note("survey-design", design=population.described)


def control_note(control: str, variables: Sequence[str], reported: Sequence[str]) -> Note:
    if len(variables) == 1:
        return note("nothing-to-control")
    others: Text = "the other covariates"
    if hidden := [name for name in variables if name not in reported]:
        others = Phrase("{} (with {})", others, covariates_listed(hidden, 20))
    covariates = covariates_listed(variables, 20)
    summary = Phrase("standardized for {}", others)
    if control == "means":
        summary = Phrase(
            '{} are at their means, so compare with the row "At all the means"', others
        )
    return note(
        "controlled", covariates=covariates, how=_CONTROLS[control], summary=summary, about=()
    )


def sample_notes(samples: Sequence[Sample]) -> list[Note]:
    """What several windows say with other numbers is said once."""
    alike: dict[object, dict[str, Note]] = {}
    for sample in samples:
        for item in sample.notes:
            alike.setdefault((item.code, item.about), {})[sample.exposure.window.label] = item
    notes = []
    for by_window in alike.values():
        (label, first), others = next(iter(by_window.items())), list(by_window)[1:]
        everywhere = len(by_window) == len(samples) and len(set(by_window.values())) == 1
        source = f"{label}, and much the same in {listing(others)}" if others else label
        notes.append(first if everywhere or first.about else first.coming_from(source))
    return notes


def model_warnings(sample: Sample, models: Sequence[Model]) -> list[Note]:
    window, empirical = sample.exposure.window.label, sample.exposure.spec.method == "empirical"
    notes = [item for model in models for item in warnings_of(model, window, empirical)]
    shares = [(model_named(model), _unobserved_share(model)) for model in models if empirical]
    if holes := [Phrase("{}: {:.0%}", *pair) for pair in shares if pair[1] > NOTICEABLE_SHARE]:
        notes.append(note("unobserved-states", window=window, shares=Listed(holes)))
    return notes


def eventless_notes(studies: Sequence[WindowStudy]) -> list[Note]:
    """A sandwich sees no variation where a level has no events."""
    eventless: dict[Level, dict[str, None]] = {}
    for model in (model for study in studies for model in study.models):
        for transition in model.transitions:
            for level in levels_without_events(model, transition):
                eventless.setdefault(level, {})[transition.label] = None
    if not eventless:
        return []
    named = (replace(level, detail=listing(labels, 3)) for level, labels in eventless.items())
    error = "allows for that" if studies[0].sample.exposure.spec.flexible else "is too small"
    return [note("level-without-events", groups=Listed(named, 6), error=error)]


def pooling_notes(tables: Mapping[Group, FittedTable]) -> list[Note]:
    """The levels whose own model pools parities that their table tells apart."""
    levels: dict[Level, None] = {}
    about = []
    for group, table in tables.items():
        if table[0].recipe.stratum and (shared := shared_transitions(table)):
            levels[Level(group.covariate, group.level, table[0].scheme.labels[-1])] = None
            # Without ages, the ratios of a P_it table fall faster with parity than they can there.
            for measure in [
                "mean_interval",
                "median_interval",
                *["ppr"] * (not table[1].scheme.by_age),
            ]:
                about += [Subject(*group, measure, label) for label in shared]
    return [note("pooled-parities", groups=some_of(levels), about=about)] if levels else []


def _unobserved_share(model: Model) -> float:
    if model.transitions[0].design_matrix.grid.layer.any():  # its table moves between the layers
        return 0
    target = TargetTable(0, profiles_of(model, {}, "none"), model.scheme)
    at_risk = walk(probabilities_of([(model, target)], model.scheme), model.scheme).at_risk
    return unobserved_share(at_risk, observed_cells(model, model.scheme))


def observed_cells(model: Model, scheme: Scheme) -> Array:
    """(step, A, a) of an empirical model, on the steps and the ages of `scheme`."""
    seen, ages = (
        np.ones((scheme.n_steps, scheme.n_ages, scheme.n_ages), dtype=bool),
        slice(min(scheme.n_ages, model.scheme.n_ages)),
    )
    for step, (transition, point) in enumerate(model.steps(scheme)):
        observed = model.transitions[transition].design_matrix.observed
        seen[step, ages, ages] = np.r_[observed, True][point[ages, ages]]
    return seen


def unobserved_share(at_risk: Array, seen: Array) -> float:
    years = at_risk[..., FIRST_AGE - START_AGE :]
    return float(years[~seen[..., FIRST_AGE - START_AGE :]].sum() / years.sum())


def implausible(tables: Sequence[tuple[Text, float]]) -> list[Note]:
    wild = [Phrase("{}: {:.1f}", name, tfr) for name, tfr in tables if tfr > IMPLAUSIBLE_TFR]
    return [note("implausible-tfr", groups=Listed(wild))] if wild else []
