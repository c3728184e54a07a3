"""The 28 standard tests: RiMEA's 16 (version 4.1.1), and the 12 of IMO's MSC.1/Circ.1533.

Their scenarios are in `cases/standard`. Only two of them have a limit in numbers. For the others,
the criterion is pedflow's reading of what the standard expects.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

from pedflow._base.errors import InputError, SimulationError, suggest
from pedflow._model.kinds import model_kinds, standard_kinds
from pedflow._runs.runner import Runner

from . import components, crowds
from .judging import MEN, Judgement
from .trial import NotApplicable, Trial


class StandardTest(NamedTuple):
    """A test's judge, what the standard expects, and the criterion by which that is judged."""

    judge: Callable[[Trial], Judgement]
    expected: str
    criterion: str | None = None  # None if the standard's own words are the criterion


@dataclass(frozen=True, kw_only=True)
class StandardTestResult:
    """Whether one model passed one test, and what was measured."""

    test: str
    model: str
    outcome: Literal["pass", "fail", "not applicable"]
    passed: bool | None  # None if it is not applicable
    measured: str  # or else why the test is not applicable, or why a run failed
    expected: str  # by the standard
    criterion: str
    criterion_by: Literal["standard", "pedflow"]
    run_failed: bool = False


def verify(
    tests: Sequence[str],
    models: Sequence[str],
    changes: Mapping[str, Any],
    runner: Runner,
    preset: str | None = None,
) -> Iterator[StandardTestResult]:
    """Yield the result of each test for each model, as soon as it is known.

    Args:
        tests: The names of the tests. If empty, all are run.
        models: The kinds of model. If empty, the standard ones are tested.
        changes: Values for dotted keys, which hold in every test.
        runner: Makes the runs.
        preset: The preset that every model is given.
    """
    parts = [name for name in TESTS if name.startswith("rimea-12")]
    tests = [part for name in tests for part in (parts if name == "rimea-12" else [name])]
    known = TESTS | {"counterflow": TESTS["imo-8"]}
    for asked, names, what in ((tests, known, "test"), (models, model_kinds(), "model")):
        for name in asked:
            if name not in names:
                raise InputError(f"there is no {what} '{name}'. {suggest(name, names)}")
    table = {"preset": preset} if preset else {}
    for name in tests or TESTS:
        for model in models or standard_kinds():
            trial = Trial(model=model, table=table, changes=changes, runner=runner)
            yield _result(name, known[name], trial)


def _result(name: str, test: StandardTest, trial: Trial) -> StandardTestResult:
    passed: bool | None
    run_failed = False
    try:
        passed, measured = test.judge(trial)
    except NotApplicable as reason:
        passed, measured = None, str(reason)
    except SimulationError as error:
        passed, measured, run_failed = False, str(error), True
    return StandardTestResult(
        test=name,
        model=trial.model,
        outcome="not applicable" if passed is None else "pass" if passed else "fail",
        passed=None if passed is None else bool(passed),
        measured=measured,
        expected=test.expected,
        criterion=test.criterion or test.expected,
        criterion_by="pedflow" if test.criterion else "standard",
        run_failed=run_failed,
    )


def _stairs(way: Literal["up", "down"], speed: float) -> StandardTest:
    expected = f"10 m {way} stairs at {speed:g} m/s take {10 / speed:.3g} s"
    return StandardTest(partial(components.stair_time, way=way, speed=speed), expected, _TENTH)


def _corner(start: float) -> StandardTest:
    expected, criterion = "all get round a corner", "all get out, and nobody through a wall"
    return StandardTest(partial(components.corner, start=start), expected, criterion)


def _speeds(population: str) -> StandardTest:
    judge = partial(components.speeds_of_population, population=population)
    criterion = "the quantiles at 10, 50 and 90 % lie within 15 %"
    return StandardTest(judge, "speeds fit the population's", criterion)


def _half_the_exits(population: str, margin: float) -> StandardTest:
    judge = partial(crowds.half_the_exits, population=population, margin=margin)
    return StandardTest(judge, "half the exits take about twice as long", "1.7 to 2.3 times")


def _cabins(population: str) -> StandardTest:
    judge = partial(components.assigned_exits, population=population)
    return StandardTest(judge, "all use their own exit", "each exit's count is right")


_TENTH, _ALL_OUT, _RISING = "to within 10 %", "all get out", "each is greater than the last"
_START_TIMES = StandardTest(
    components.start_times,
    "each starts at their own time",
    "nobody moves sooner, and all are out 15 s later",
)

TESTS: dict[str, StandardTest] = {
    "rimea-1": StandardTest(components.corridor_time, "40 m take 26 to 34 s"),
    "rimea-2": _stairs("up", 0.6),
    "rimea-3": _stairs("down", 0.7),
    "rimea-4": StandardTest(
        crowds.fundamental_diagram, "the diagram is reported", "speed falls with density"
    ),
    "rimea-5": _START_TIMES,
    "rimea-6": _corner(6),
    "rimea-7": _speeds("rimea-adults"),
    "rimea-8": StandardTest(
        crowds.speeds_in_a_building,
        "the time is reported against a parameter",
        "it falls with the speed, and rises with its spread",
    ),
    "rimea-9": _half_the_exits("rimea-adults", 0),
    "rimea-10": _cabins("rimea-adults"),
    "rimea-11": StandardTest(
        crowds.choice_of_exit,
        "most take the nearer exit, and some the other",
        "over half the nearer, and 1 % or more the other",
    ),
    "rimea-12a": StandardTest(
        crowds.distance_of_goal,
        "the time rises with the goal's distance, and levels off",
        "it ends level, and no lower than it began, to within 10 %",
    ),
    "rimea-12b": StandardTest(
        crowds.length_of_bottleneck, "the room clears later with the long bottleneck", _RISING
    ),
    "rimea-12c": StandardTest(crowds.doors_in_series, "counts and flows are reported", _ALL_OUT),
    "rimea-12d": StandardTest(crowds.width_of_bottleneck, "flow rises with width", _RISING),
    "rimea-13": StandardTest(
        crowds.diagram_on_stairs,
        "speeds on stairs lie in the measured band, and down is faster",
        "that holds for the mean speed at the mean density",
    ),
    "rimea-14": StandardTest(components.choice_of_storey, "the choice is reported", _ALL_OUT),
    "rimea-15": StandardTest(
        crowds.round_a_corner, "the corner lies between the two references", _RISING
    ),
    "rimea-16": StandardTest(
        crowds.single_file, "the diagram is set beside measured ones", "speed falls with density"
    ),
    "imo-1": StandardTest(components.corridor_time_at_1, "40 m take 40 s", _TENTH),
    "imo-2": _stairs("up", 1.0),
    "imo-3": _stairs("down", 1.0),
    "imo-4": StandardTest(crowds.exit_flow, "an exit of 1 m passes at most 1.33 /s"),
    "imo-5": _START_TIMES,
    "imo-6": _corner(4),
    "imo-7": _speeds(MEN),
    "imo-8": StandardTest(crowds.counterflow, "the time rises with the counterflow", _RISING),
    "imo-9": _half_the_exits(MEN, 2),
    "imo-10": _cabins(MEN),
    "imo-11": StandardTest(
        crowds.queues_before_stairs,
        "queues form at the room's exit and at the stairs",
        "both are denser than 2 /m² for 10 s",
    ),
    "imo-12": StandardTest(
        crowds.flow_in_a_jam, "flow is lower at a very high density", "than at 2 /m²"
    ),
}
