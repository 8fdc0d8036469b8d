"""The chain of transitions that models and life tables share, and its names."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pplife.errors import DataError
from pplife.notes.phrases import choices

START_AGE = 10  # the first transition starts at this exact age
FIRST_AGE = 15  # of conventional rates, and of the years that are counted in a state
FULL_AGE = 50  # below this age limit, fertility is cumulative, not total


@dataclass(frozen=True)
class Scheme:
    """The steps of a life table: marriage if it is modelled, then each birth in turn."""

    marriage: bool
    top: int  # births of orders 1 to `top` have a step each
    open: bool  # one more step, applied again and again, gives all later births
    max_age: int  # exact age
    by_age: bool = True  # False: later steps know their duration alone (the P_it table)

    @property
    def n_ages(self) -> int:
        return self.max_age - START_AGE

    @property
    def n_steps(self) -> int:
        return self.marriage + self.top + self.open

    @property
    def labels(self) -> list[str]:
        closed = [f"{parity}-{parity + 1}" for parity in range(self.top)]
        if self.marriage:
            closed[:1] = ["B-M", "M-1"]
        return [*closed, f"{self.top}+"] if self.open else closed

    @property
    def orders(self) -> list[str]:
        """The birth order that each step after marriage leads to."""
        return order_labels(self.top, self.open)

    def through(self, top: int) -> Scheme:
        """The same chain with separate steps for at least `top` births."""
        return replace(self, top=max(self.top, top))


FIRST_LABELS = ("B-M", "0-1")


def parity_of(label: str) -> int:
    """The births that a woman has had when she enters this transition."""
    start = label.rstrip("+").split("-")[0]
    return int(start) if start.isdecimal() else 0


def require_transition(label: str, scheme: Scheme) -> str:
    if label not in scheme.labels:
        raise DataError(f"There is no transition {label!r}. {choices(label, scheme.labels)}")
    return label


def order_labels(top: int, is_open: bool = True) -> list[str]:
    """'1' to `top`, and then the pooled higher orders."""
    closed = [str(order + 1) for order in range(top)]
    return [*closed, f"{top + 1}+"] if is_open else closed


def age_groups(start: int, stop: int) -> dict[str, range]:
    """Five-year groups by label; the last is shorter where `stop` cuts it."""
    groups = (range(age, min(age + 5, stop)) for age in range(start, stop, 5))
    return {f"{ages[0]}-{ages[-1]}": ages for ages in groups}


def ages_from(first: int, span: range) -> str:
    """The ages from `first` to 49, as far as the women's `span` of ages has them."""
    return f"{max(first, span[0])}-{min(span[-1], FULL_AGE - 1)}"
