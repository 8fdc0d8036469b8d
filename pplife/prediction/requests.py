"""From the life tables that a user asks for to the models and the targets that give them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pplife.exposure.sample import Sample
from pplife.models.capacity import require_room
from pplife.models.control import profiles_of
from pplife.models.fitting import fit_models, fits_levels_apart
from pplife.models.formula import terms_about
from pplife.models.model import Model, ModelRecipe
from pplife.notes.phrases import TOTAL
from pplife.prediction.targets import TargetTable, WindowStudy
from pplife.transitions import Scheme


class TableRequest(NamedTuple):
    """One life table."""

    recipe: ModelRecipe  # the model that it needs
    values: Mapping[str, object]  # of the covariates that it is about
    control: str  # of the model's other covariates

    @property
    def table(self) -> Hashable:
        """With nothing to control for, the controlled and the uncontrolled table are the same."""
        return self.recipe, *self.values.items(), self.control if self.recipe.variables else "none"


def request_for(
    sample: Sample, full: ModelRecipe, name: str, value: object, control: str
) -> TableRequest:
    """The table of one value of one covariate, where `full` is the controlled model."""
    values, patterns = {name: value}, sample.population.patterns
    if name not in full.variables and (parts := sample.population.crossed.get(name)):
        values |= patterns.loc[(patterns[name] == value).idxmax(), list(parts)].to_dict()
    focus = name if name in sample.population.implied_by else TOTAL
    alone = control == "none" or full.is_just(name)
    if alone and name in sample.ages and fits_levels_apart(sample.exposure.spec):
        recipe = ModelRecipe(stratum={name: value}, focus=focus)
    elif control == "none":
        recipe = ModelRecipe(terms_about(full.terms, list(values)[1:] or [name]), focus=focus)
    else:
        recipe = replace(full, focus=focus)
    return TableRequest(recipe, {name: value} if recipe.stratum else values, control)


def study_of(
    sample: Sample, requests: Sequence[TableRequest], scheme: Scheme, sandwich: bool
) -> WindowStudy:
    """Its models stand in the order in which the requests first name them."""
    recipes = recipes_of(requests)
    require_room(sample, recipes, sandwich)
    return study_with(sample, fit_models(sample, recipes), requests, scheme)


def recipes_of(requests: Iterable[TableRequest]) -> list[ModelRecipe]:
    return list(dict.fromkeys(request.recipe for request in requests))


def study_with(
    sample: Sample, models: Sequence[Model], requests: Sequence[TableRequest], scheme: Scheme
) -> WindowStudy:
    """Of models that have been fitted already."""
    place = {model.recipe: i for i, model in enumerate(models)}
    targets = {
        table: target_of(sample, models, place[request.recipe], request, scheme)
        for table, request in distinct_tables(requests).items()
    }
    return WindowStudy(sample, models, [targets[request.table] for request in requests])


def distinct_tables(requests: Iterable[TableRequest]) -> dict[Hashable, TableRequest]:
    """The first request for each table."""
    first: dict[Hashable, TableRequest] = {}
    for request in requests:
        first.setdefault(request.table, request)
    return first


def target_of(
    sample: Sample, models: Sequence[Model], place: int, request: TableRequest, scheme: Scheme
) -> TargetTable:
    model, spec = models[place], sample.exposure.spec
    profiles = profiles_of(model, request.values, request.control)
    target = TargetTable(place, profiles, scheme, covariates=request.values)
    levels = {name: str(value) for name, value in request.values.items() if name in sample.ages}
    if not spec.flexible or not levels:
        return target
    stop = min(sample.ages[name].stop(level, scheme.max_age) for name, level in levels.items())
    events = np.min([model.events_of(name, level) for name, level in levels.items()], axis=0)
    held = model.borrowed | ((events == 0) & bool(model.recipe.variables))
    return replace(
        target,
        stop=stop if stop < scheme.max_age and scheme.by_age else None,
        penalized_transitions=tuple(np.flatnonzero(held).tolist()),
        childless=not events[int(scheme.marriage) :].any(),
    )
