"""What the paper proposes and does not run: people who break the rules, and keeping to walls."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pedflow._pages.sections import Plot

from ..claims import Claim, Finding, within
from .curves import HEAVY, SCARCE, Level, draw_curves, shown

_LABELS = {
    "paper": "the paper's rules",
    "breakers": "a fifth break them",
    "walls": "walls preferred",
}


def outlook(levels: Sequence[Level]) -> Finding:
    """Test the paper's two proposals, on the agents and on the equation."""
    caption = "With rule_breakers = 0.2, and with wall_preference = 1."
    return Finding(
        heading="the paper's outlook",
        claims=[judge(level) for judge in (_loyalty, _walls) for level in levels],
        evidence=[Plot("2010-outlook", partial(draw_curves, levels, _LABELS), caption)],
    )


def _loyalty(level: Level) -> Claim:
    change = level.estimate(
        lambda loyal, mixed: np.abs(mixed.activity - loyal.activity).max(), "paper", "breakers"
    )
    return Claim(
        claim=f"{level.name}: activity shows how loyal people are to the rules",
        published="Proposed, without a figure",
        criterion="When a fifth break them, its largest change exceeds 0.05",
        measured=f"It changes by up to {change:.3f}. {_zone(level, 'breakers')}",
        holds=within(change, above=0.05),
    )


def _walls(level: Level) -> Claim:
    ratio = level.estimate(
        lambda centre, walls: walls.density_at(HEAVY) / centre.density_at(HEAVY), "paper", "walls"
    )
    return Claim(
        claim=f"{level.name}: a preference for walls solves conflicts in dense crowds",
        published="Proposed, without a figure",
        criterion="Heavy flow begins at a density that is at least 5 % higher",
        measured=f"That density is {ratio:.2f} times as high. {_zone(level, 'walls')}",
        holds=within(ratio, above=1.05),
    )


def _zone(level: Level, model: str) -> str:
    new, old = (
        " to ".join(shown(level.curves[name].density_at(speed)) for speed in (SCARCE, HEAVY))
        for name in (model, "paper")
    )
    return f"The transition zone is {new} /m², instead of {old}"
