"""The levels that an upscaling compares: their names in its results, and their models' tables.

This is the one place that says which kinds of model take a closure and a law.
"""

from typing import NamedTuple

from pedflow._physics.derived.closure import Closure
from pedflow._physics.derived.law import Law
from pedflow._physics.walking_rules import RuleModel

from .plan import Tables, UpscalingPlan

ENSEMBLE, ONE_RUN = "ensemble", "one run"  # of the particles
KINETIC, HUGHES = "kinetic", "hughes"  # the derived levels, named after their kinds
INPUT_KEYS = (KINETIC, "closure"), (HUGHES, "law")  # by which each takes what was derived for it
NO_NOISE, CHAOS = "kinetic without noise", "chaos"  # for reference


class Levels(NamedTuple):
    """The table of each level's model, by the level's name."""

    fine: dict[str, Tables]  # the particles and the derived kinetic equation, which have noise
    coarse: dict[str, Tables]  # the derived continuum, and molecular chaos where there is one


def kinetic_table(closure: Closure) -> Tables:
    """Return the table of the kinetic model that uses a closure."""
    return {"kind": KINETIC, "closure": closure}


def build_levels(plan: UpscalingPlan, closure: Closure, law: Law) -> Levels:
    """Return the levels to compare. Only agents with walking rules have a closure by chaos."""
    kinetic = kinetic_table(closure)
    coarse: dict[str, Tables] = {HUGHES: {"kind": HUGHES, "law": law}}
    if plan.has_walking_rules:
        rules = {k: v for k, v in plan.origin.rules.items() if k in RuleModel.model_fields}
        kinetic = {**kinetic, **rules}
        coarse[CHAOS] = {"kind": KINETIC, **rules}
    return Levels(fine={plan.origin.model: plan.particles, KINETIC: kinetic}, coarse=coarse)
