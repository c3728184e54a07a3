"""What a paper claims, and what the runs show.

A criterion has three answers: True, False, and None where the runs cannot tell.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

from pedflow._base.display import Table
from pedflow._pages.sections import Plot
from pedflow._statistics.intervals import ConfidenceInterval

Verdict = Literal["reproduced", "reproduced with a correction", "undecided", "not reproduced"]
Answer = bool | None


def within(found: ConfidenceInterval, *, above: float = -inf, below: float = inf) -> Answer:
    """Say whether an interval lies wholly between the bounds, wholly beyond one, or neither."""
    if above < found.low and found.high < below:
        return True
    return False if found.high <= above or found.low >= below else None


def all_of(answers: Iterable[Answer]) -> Answer:
    """Say whether all hold. One that fails settles it, whatever else is unknown."""
    given = set(answers)
    return False if False in given else None if None in given else True


def any_of(answers: Iterable[Answer]) -> Answer:
    """Say whether any holds. One that does settles it, whatever else is unknown."""
    given = set(answers)
    return True if True in given else None if None in given else False


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One statement of a paper, beside what the runs show and the criterion that judges it."""

    claim: str
    published: str
    measured: str
    criterion: str  # in words, what `holds` tests
    holds: Answer
    correction: str | None = None  # how the runs had to depart from the printed paper

    @property
    def verdict(self) -> Verdict:
        """Say whether the claim holds, and whether it needed a correction to do so."""
        if self.holds is None:
            return "undecided"
        if not self.holds:
            return "not reproduced"
        return "reproduced with a correction" if self.correction else "reproduced"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One experiment of a paper: its claims, and the evidence."""

    heading: str
    claims: Sequence[Claim]
    evidence: Sequence[str | Table | Plot]
