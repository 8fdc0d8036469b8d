"""`FittedTables`: the models and life tables behind a comparison, for further questions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pplife.exposure.groups import Group
from pplife.inference.methods import StandardErrors
from pplife.models.model import ModelRecipe
from pplife.prediction.targets import FittedTable, Place, WindowStudy, table_at


@dataclass(frozen=True)
class FittedTables:
    studies: Sequence[Sequence[WindowStudy]]  # by imputation and window
    places: Mapping[Group, Place]
    errors: StandardErrors
    controlled: ModelRecipe  # the model of all the covariates

    def of_group(self, group: Group) -> list[FittedTable]:
        """A table per imputation."""
        return [table_at(studies, self.places[group]) for studies in self.studies]
