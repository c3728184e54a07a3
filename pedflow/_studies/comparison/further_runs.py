"""Putting the verdicts on a diagram to the test: by closer sampling, then in a larger system."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pedflow._base.errors import InputError
from pedflow._runs.jobs import Job, other_axes
from pedflow._runs.records import Diagram, DiagramPoint
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import RunResult, failed_run, find_refusal, simulate
from pedflow._scenario.setting import Setting
from pedflow._statistics.exponents import ExponentFit
from pedflow._statistics.exponents.table import FEWEST_POINTS

from .diagrams import mean_point
from .exponents import Entry, columns, entries, fit_points, fit_quantity

_ADDED, _REPEATED = 3, 4  # densities for each fit: in each round, and in the larger system
_LARGER = 2  # the factor on the corridor's length and on the run's duration
_NEAR_JAM = 1.05  # a critical density up to this multiple of the jam density can be approached
# Two sizes agree within three errors, or this share of the diagram's range.
_AGREEMENT = 0.02


@dataclass
class _Inquiry:
    """The points of one model in one corridor, which further runs add to, and their fits."""

    model: str
    setting: Setting  # at any one density
    swept: list[DiagramPoint]
    fits: dict[str, ExponentFit] = field(default_factory=dict)
    fitted: int = 0  # how many points those fits had
    added: list[DiagramPoint] = field(default_factory=list)
    tried: set[float] = field(default_factory=set)

    @property
    def points(self) -> list[DiagramPoint]:
        return sorted([*self.swept, *self.added], key=lambda point: point["density"])

    @property
    def open_quantities(self) -> list[str]:
        """Return those that further runs have to test. A jump of the speed settles both."""
        if self.fits["speed"].verdict == "discontinuous":
            return []
        return [quantity for quantity, fit in self.fits.items() if fit.verdict != "discontinuous"]

    def focus(self, quantity: str) -> float:
        """Return the critical density if the model can get near it, or else the steepest place."""
        fit, jam = self.fits[quantity], self.setting.crowd(self.model).jam_density
        if fit.verdict != "crossover" and 0 < (fit.critical_density or 0) < _NEAR_JAM * jam:
            return min(fit.critical_density or 0, jam)
        return _steepest(self.points, quantity)

    def closer(self, focus: float, count: int) -> list[float]:
        """Return the middles of the gaps nearest to a density, for whole numbers of people."""
        area, known = self.setting.setup().floor.area.area, columns(self.points, "speed")[0]
        ends = np.unique([min(focus, known[0]), *known, max(focus, known[-1])])
        distance = np.maximum(ends[:-1] - focus, focus - ends[1:])
        middles = np.round(area * (ends[:-1] + ends[1:]) / 2)[np.argsort(distance)]
        taken = {0, *np.round(area * np.array([*known, *self.tried]))}
        return [round(float(people / area), 6) for people in middles if people not in taken][:count]

    def nearest(self, quantity: str) -> list[DiagramPoint]:
        """Return the points for a larger system: closest to a law, or where a jump may hide."""
        points, centre = self.swept, _steepest(self.swept, quantity)
        if self.fits[quantity].verdict == "continuous":
            points, centre = self.points, self.focus(quantity)
        return sorted(points, key=lambda point: abs(point["density"] - centre))[:_REPEATED]


def probe_diagrams(
    diagrams: Sequence[Diagram], results: Sequence[RunResult], rounds: int, runner: Runner
) -> tuple[list[Entry], list[RunResult]]:
    """Return the entries of `exponents`, and the further runs that were made for them."""
    settings = {repr(other_axes(result.job.setting)): result.job.setting for result in results}
    every = [_Inquiry(d["model"], settings[repr(d["settings"])], d["points"]) for d in diagrams]
    _fit_anew(every, runner)
    pairs = [
        (own, _Inquiry(own.model, own.setting, []))
        for own, diagram in zip(every, diagrams, strict=True)
        if rounds and _can_be_probed(own.setting, diagram)
    ]
    made: list[RunResult] = []
    for turn in range(rounds):
        plan = [
            (own, density)
            for own, _ in pairs
            for quantity in own.open_quantities
            for density in own.closer(own.focus(quantity), _ADDED)
        ]
        made += _run(runner, plan, f"Closing in, round {turn + 1}")
        _fit_anew([own for own, _ in pairs if len(own.points) > own.fitted], runner)

    plan = []
    for own, larger in pairs:
        with suppress(InputError):
            larger.setting = _enlarged(own.setting)
            plan += [(larger, p["density"]) for q in own.open_quantities for p in own.nearest(q)]
    made += _run(runner, plan, "Trying a larger system")
    # A drop that moves or steepens with size may be a jump that the small system rounds.
    changed = [
        larger
        for own, larger in pairs
        if own.open_quantities and own.fits["speed"].verdict != "continuous"
        if _agrees(own, larger, "speed") is False
    ]
    for turn in range(2 * rounds):
        plan = [(each, x) for each in changed for x in each.closer(_steepest(each.points), 1)]
        made += _run(runner, plan, f"Closing in on the larger system, round {turn + 1}")
    _fit_anew(changed, runner)
    for own, larger in pairs:
        own.fits |= {quantity: _tested(own, larger, quantity) for quantity in own.open_quantities}

    larger_points = {id(own): larger.points for own, larger in pairs}
    return [
        entry
        for own, diagram in zip(every, diagrams, strict=True)
        for entry in entries(diagram, own.fits, own.added, larger_points.get(id(own), ()))
    ], made


def _fit_anew(inquiries: list[_Inquiry], runner: Runner) -> None:
    """Fit each inquiry's points. A fit takes as long as a run, so the workers share them."""
    every_fit = runner.map(fit_points, [inquiry.points for inquiry in inquiries])
    for inquiry, fits in zip(inquiries, every_fit, strict=True):
        inquiry.fits, inquiry.fitted = fits, len(inquiry.points)


def _can_be_probed(setting: Setting, diagram: Diagram) -> bool:
    """Say whether a diagram is that of a whole periodic corridor, and has points for a fit."""
    whole = diagram["area"] is None and bool(setting.corridor_size) and setting.is_uniform
    return whole and len({point["density"] for point in diagram["points"]}) >= FEWEST_POINTS


def _steepest(points: list[DiagramPoint], quantity: str = "speed") -> float:
    """Return where a value changes most, for the square root of the gap in density.

    Noise between close points must not pass for that. One noisy point beside a quiet one may,
    because runs scatter at a jump.
    """
    density, value, error = columns(points, quantity)
    change = np.abs(np.diff(value)) - 3 * np.nan_to_num(np.minimum(error[:-1], error[1:]))
    at = np.argmax(change / np.sqrt(np.diff(density) + 1e-9))
    return float(density[at : at + 2].mean())


def _enlarged(setting: Setting) -> Setting:
    """Return a longer corridor. Its runs warm up for longer, since long waves grow slowly."""
    changes = {
        "geometry.length": _LARGER * float(setting.setup().floor.size[0]),
        "run.duration": _LARGER * setting.timing.duration,
        "run.warmup": (_LARGER - 1) * setting.timing.duration + setting.timing.warmup,
    }
    return setting.replace(changes, swept=True)


def _run(runner: Runner, plan: list[tuple[_Inquiry, float]], title: str) -> list[RunResult]:
    """Make the runs at the planned densities, and add their points to the inquiries.

    Nobody asked for these settings, so one that is refused is left out and is no error.
    """
    firsts = []
    for inquiry, density in plan:
        if density not in inquiry.tried:
            inquiry.tried.add(density)
            with suppress(InputError):
                setting = inquiry.setting.replace({"crowd.density": density}, swept=True)
                runner.within_memory([job := Job(setting=setting, model=inquiry.model, replica=0)])
                firsts.append((inquiry, job))
    refusals = runner.map(find_refusal, [job for _, job in firsts], on_failure=lambda *_: None)
    firsts = [first for first, refusal in zip(firsts, refusals, strict=True) if not refusal]
    jobs = [replace(j, replica=n) for _, j in firsts for n in range(j.setting.timing.replicas)]
    results = runner.run(simulate, jobs, title=title, on_failure=failed_run)
    for inquiry, job in firsts:
        runs = [result.run for result in results if result.job.setting is job.setting]
        if point := mean_point(runs, None, job.setup(), job.is_random()):
            inquiry.added.append(point)
    return results


def _repeats(own: _Inquiry, larger: _Inquiry, quantity: str) -> list[DiagramPoint] | None:
    """Return the larger system's point for each of the nearest, or None if one is missing."""
    person = 1 / own.setting.setup().floor.area.area
    found = [
        [other for other in larger.points if abs(other["density"] - point["density"]) < person / 2]
        for point in own.nearest(quantity)
    ]
    return [same[0] for same in found] if all(found) else None


def _agrees(own: _Inquiry, larger: _Inquiry, quantity: str) -> bool | None:
    """Say whether both sizes give the same values, or None if the larger could not be run."""
    if (repeats := _repeats(own, larger, quantity)) is None:
        return None
    _, value, error = columns(own.nearest(quantity), quantity)
    _, again, error_again = columns(repeats, quantity)
    least = _AGREEMENT * np.ptp(columns(own.points, quantity)[1])
    return bool((np.abs(again - value) <= np.fmax(3 * np.hypot(error, error_again), least)).all())


def _tested(own: _Inquiry, larger: _Inquiry, quantity: str) -> ExponentFit:
    """Return a fit with the verdict that is left once the larger system has had its say."""
    fit, other = own.fits[quantity], larger.fits.get(quantity)
    if other and other.verdict == "discontinuous":
        return replace(other, reason=f"In a corridor twice as long. {other.reason}")
    if (repeats := _repeats(own, larger, quantity)) is None:
        return _doubted(fit, "A corridor twice as long could not be run to test that.")
    survives = _agrees(own, larger, quantity)
    if survives and fit.verdict == "continuous":
        # Near an arrest all speeds are small, so the law itself has to hold again.
        repeated = own.nearest(quantity)
        rest = [point for point in own.points if point not in repeated]
        again = fit_quantity([*rest, *repeats], quantity, fit.side)
        low, high = np.transpose([fit.interval, again.interval or fit.interval])
        survives = again.verdict == "continuous" and low.max() <= high.min()
    if not survives:
        return _doubted(fit, "But a corridor twice as long differs. Add a table [critical].")
    return replace(fit, reason=f"{fit.reason} A corridor twice as long agrees.")


def _doubted(fit: ExponentFit, why: str) -> ExponentFit:
    return ExponentFit(
        side=fit.side,
        verdict="unresolved",
        critical_density=None if fit.verdict == "crossover" else fit.critical_density,
        interval=None if fit.verdict == "crossover" else fit.interval,
        reason=f"{fit.reason} {why}",
    )
