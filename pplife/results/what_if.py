"""From a comparison and a user's changes to the scenario's figures and their differences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.errors import DataError
from pplife.exposure.groups import Group
from pplife.inference.extrapolation import moves_of, own_patterns
from pplife.inference.intervals import quantile
from pplife.inference.joined import Joined
from pplife.inference.methods import estimate
from pplife.inference.statistic import Statistic
from pplife.measures import NOTICEABLE_SHARE, described
from pplife.models.control import averaged_over, with_values
from pplife.models.fitting import fit_models
from pplife.models.model import Model, ModelRecipe
from pplife.notes.phrases import Level, Listed, Option, Phrase, Said
from pplife.notes.record import Note, Subject, note
from pplife.prediction.borrowing import Borrowing, Selection, Term
from pplife.prediction.targets import FittedTable, Place, TargetTable, WindowStudy, table_at
from pplife.results.changes import (
    Borrow,
    Change,
    Postpone,
    Recode,
    Scale,
    edit_of,
    recoded,
    steps_of,
)
from pplife.results.computed import Context, EstimatesWithErrors, by_psus
from pplife.results.extrapolated import Doubts, doubts_of, unseen_notes
from pplife.results.fitted_tables import FittedTables
from pplife.results.notes import observed_cells, unobserved_share
from pplife.results.picking import known_name, rows_of_level
from pplife.results.view import View
from pplife.transitions import START_AGE

_ROUNDING = 1e-9


class _ChangedTables:
    """One imputation's tables under the changes, each as a sum of tables with their signs."""

    def __init__(
        self, tables: FittedTables, studies: Sequence[WindowStudy], changes: Sequence[Change]
    ) -> None:
        self._tables, self._studies = tables, studies
        self._recodes = [change for change in changes if isinstance(change, Recode)]
        self._others = [change for change in changes if not isinstance(change, Recode)]
        self._selection, self._borrowings = Selection(), dict[Hashable, Borrowing]()
        self._fitted: dict[tuple[int, ModelRecipe], Model] = {}
        self.lenders: dict[Group, list[Group]] = defaultdict(list)
        self.doubted: dict[str, dict[Group, None]] = defaultdict(dict)  # by a note's code

    def statistic(self) -> Statistic:
        """All the scenario's figures, and then their differences from those of the result."""
        figures, differences = [], []
        for group, place in self._tables.places.items():
            model, target = table_at(self._studies, place)
            changed = self._changed(group, model, target, id(target))
            figures.append([*self._effect_of_recoding(group), (1, changed)])
            unchanged = self._selection.add(self._studies[place[0]], model, target)
            differences.append([(1, changed), (-1, unchanged), *figures[-1][:-1]])
        studies = self._selection.studies()
        if studies[0].sample.exposure.spec.method == "empirical":
            for group, [(_, table)] in zip(self._tables.places, figures, strict=True):
                if unobserved_share_of(studies, table) > NOTICEABLE_SHARE:
                    self.doubted["scenario-unobserved"][group] = None
        return Statistic.of_sums(studies, [*figures, *differences])

    def _changed(
        self, group: Group, model: Model, target: TargetTable, key: Hashable
    ) -> Place | Borrowing:
        """Borrowed probabilities undergo only the changes that come after the borrowing."""
        study, scheme = self._studies[self._tables.places[group][0]], target.scheme
        places = [self._edited(study, (model, target), key, self._others)]
        source = np.zeros((1, scheme.n_steps, scheme.n_ages), dtype=int)
        for number, change in enumerate(self._others):
            if isinstance(change, Borrow):
                lender = self._lender(group, change)
                place = self._tables.places[lender]
                table = table_at(self._studies, place)
                later = self._others[number + 1 :]
                places.append(self._edited(self._studies[place[0]], table, id(table[1]), later))
                stop = table[1].stop or table[1].scheme.max_age
                if stop < (target.stop or scheme.max_age):
                    self.doubted["lender-stops-early"][group] = None
                steps = [
                    step for step in steps_of(change.transition, scheme) if step < scheme.n_steps
                ]
                source[0, steps, : stop - START_AGE] = places.index(places[-1])
                self.lenders[group].append(lender)
        if not source.any():
            return places[0]
        new = Borrowing(places, source, np.ones((1, 1)), slice(None))
        return self._borrowings.setdefault(tuple(places), new)

    def _edited(
        self, study: WindowStudy, table: FittedTable, key: Hashable, changes: Sequence[Change]
    ) -> Place:
        model, target = table
        edits = tuple(edit_of(c, target.scheme) for c in changes if isinstance(c, Scale | Postpone))
        if not edits:
            return self._selection.add(study, model, target, key)
        return self._selection.add(study, model, replace(target, edits=edits), (key, edits))

    def _lender(self, group: Group, change: Borrow) -> Group:
        groups, lender = pd.DataFrame(list(self._tables.places)), group
        if change.window is not None:
            lender = lender._replace(window=known_name(groups, "window", change.window))
        if change.values:
            row = rows_of_level(groups, change.values).iloc[0]
            lender = lender._replace(covariate=row.covariate, level=row.level)
        if lender not in self._tables.places:
            raise DataError(
                Phrase(
                    "{} has no women in {!r}, and so nothing to lend.",
                    Level(lender.covariate, lender.level),
                    lender.window,
                ),
                "Merge that level with another, or compare fewer windows.",
            )
        return lender

    def _effect_of_recoding(self, group: Group) -> list[Term]:
        """The controlled model for the group's women with their new values, less with their old."""
        if not self._recodes:
            return []
        place = self._tables.places[group]
        own, target = table_at(self._studies, place)
        model = self._controlled(place[0], replace(self._tables.controlled, focus=own.recipe.focus))
        counted = (model.weight > 0) & (own_patterns(model, target) | (group.control != "none"))
        women, weight = (
            with_values(model.patterns[counted], target.covariates),
            model.weight[counted],
        )
        seen = model.patterns[model.weight > 0]
        changed = women
        for change in self._recodes:
            changed = recoded(changed, change, seen)
        numbers = changed.select_dtypes("number")
        outside = (numbers < seen[numbers.columns].min()) | (numbers > seen[numbers.columns].max())
        if weight[outside.any(axis=1)].sum() > NOTICEABLE_SHARE * weight.sum():
            self.doubted["unseen-values"][group] = None
        terms = []
        for sign, values in (1, changed), (-1, women):
            if own is model and values is women and group.control != "none":
                terms.append((sign, self._changed(group, model, target, id(target))))
            else:
                table = replace(target, profiles=averaged_over(model, values, weight))
                terms.append((sign, self._changed(group, model, table, (group, sign))))
        return terms

    def _controlled(self, number: int, recipe: ModelRecipe) -> Model:
        """With one covariate, each level has a model of its own, and this one is still to fit."""
        study = self._studies[number]
        if (number, recipe) not in self._fitted:
            known = [model for model in study.models if model.recipe == recipe]
            self._fitted[number, recipe] = (known or fit_models(study.sample, [recipe]))[0]
        return self._fitted[number, recipe]


def under_changes(
    view: View, tables: FittedTables, changes: Sequence[Change]
) -> tuple[EstimatesWithErrors, EstimatesWithErrors]:
    """The scenario's figures, and their differences from the result's."""
    _require_possible(view, changes)
    result, index, size = view.computed, view.computed.index, len(view.computed.index)
    imputations = [_ChangedTables(tables, studies, changes) for studies in tables.studies]
    statistics = [one.statistic() for one in imputations]
    values, uncertainty, _ = estimate(statistics, tables.errors)
    figures, differences = np.arange(size), np.arange(size, 2 * size)
    # The scenario has the result's doubts and those of its difference, so that the former cancel.
    moves, variances = moves_of(statistics[0]), uncertainty.variances
    own = doubts_of(statistics[0], index, moves[:, differences], variances[differences]).deviations
    assert result.context.doubts is not None
    shared, models = result.context.doubts
    uncertainty = Doubts(sparse.hstack([shared + own, own]), models).added_to(uncertainty)
    uncertainty = by_psus(uncertainty, pd.concat([index, index]), result.context.psus)
    unseen = unseen_notes(index, values[figures], moves[0, figures], variances[figures])
    context = _context(result.context, changes, imputations[0], unseen)
    possible = values[figures].clip(
        *(described(index.measure, end) for end in ("lowest", "highest"))
    )
    scenario = replace(
        result, values=possible, uncertainty=Joined([(uncertainty, figures)]), context=context
    )
    of_differences = Joined([(uncertainty, differences)])
    unmoved = (np.abs(values[differences]) < _ROUNDING) & (of_differences.variances < _ROUNDING**2)
    values[differences[unmoved]] = of_differences.variances[unmoved] = 0
    difference = replace(scenario, values=values[differences], uncertainty=of_differences)
    margin = quantile(difference.degrees) * np.sqrt(of_differences.variances.clip(0))
    return scenario, replace(difference, limits=difference.values + np.array([-margin, margin]))


def _require_possible(view: View, changes: Sequence[Change]) -> None:
    for change in changes:
        if not isinstance(change, Scale | Postpone | Borrow | Recode):
            raise DataError(
                "A scenario is made of Scale, Postpone, Borrow and Recode, given one after "
                f"another, and not of {change!r}."
            )
        if isinstance(change, Recode) and view.context.settings["control"] != "standardized":
            raise DataError(
                "Recode changes each woman's own values, which only a standardized model keeps.",
                Phrase("Call compare with {}.", Option("control", "standardized")),
            )
        limit = max(stop for _, stop in view.context.ages.values())
        if isinstance(change, Postpone) and change.until >= limit:
            raise DataError(
                f"These tables stop at age {limit}, so nothing can be put off to age "
                f"{change.until}.",
                "To prevent the events, use Scale with a factor of 0.",
            )


def _context(
    context: Context, changes: Sequence[Change], tables: _ChangedTables, unseen: Sequence[Note]
) -> Context:
    """With what the changes were, and the marks of the lenders and of what nobody was seen in."""
    cautions = {
        group: [
            caution for one in (group, *tables.lenders[group]) for caution in context.cautions[one]
        ]
        for group in context.cautions
    }
    doubts = [
        note(code, about=[Subject(*group) for group in groups])
        for code, groups in tables.doubted.items()
    ]
    said = note(
        "what-if", changes=Listed([change.said() for change in changes] or [Said("no change")], 50)
    )
    return replace(
        context,
        method=[*context.method, said],
        notes=[*(item for item in context.notes if item.code != "unseen-cells"), *unseen, *doubts],
        cautions=cautions,
        settings={**context.settings, "scenario": [str(change.said()) for change in changes]},
    )


def unobserved_share_of(studies: Sequence[WindowStudy], table: Place | Borrowing) -> float:
    """Of the years in an empirical table, those in states that nobody was seen in."""
    if not isinstance(table, Borrowing):
        scheme = table_at(studies, table)[1].scheme
        own = np.zeros((1, scheme.n_steps, scheme.n_ages), dtype=int)
        table = Borrowing([table], own, np.ones((1, 1)), slice(None))
    chain, _, source = table.mixed(studies)
    models = [table_at(studies, place)[0] for place in table.places]
    seen = sum(
        (source[0] == i) * observed_cells(model, chain.scheme) for i, model in enumerate(models)
    )
    return unobserved_share(chain.at_risk[0], np.asarray(seen) > 0)
