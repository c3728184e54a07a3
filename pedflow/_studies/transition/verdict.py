"""The order of a model's transition, from all that was measured."""

import numpy as np

from pedflow._statistics.exponents import Collapse, ExponentFit, fit_collapse, fit_exponent
from pedflow._statistics.exponents.collapse import LEAST_EXPONENT
from pedflow._statistics.exponents.result import Verdict

from .records import Hysteresis, SpeedCurve, Stability, full_runs
from .stability import NEUTRAL


def collapse(curves: list[SpeedCurve]) -> Collapse:
    """Fit a finite-size scaling collapse to the mean speeds of the longest run time."""
    rows = [(curve["length"], point) for curve in full_runs(curves) for point in curve["points"]]
    return fit_collapse(
        [length for length, _ in rows],
        [point["density"] for _, point in rows],
        [point["speed"] for _, point in rows],
        np.array([point["speed_error"] for _, point in rows], dtype=float),
        replicas=[point["speeds"] for _, point in rows],
    )


def judge(
    curves: list[SpeedCurve], scaling: Collapse, ramps: Hysteresis | None, waves: Stability | None
) -> tuple[Verdict, str]:
    """Return the order of the transition, and the evidence in words.

    Near a continuous transition a short corridor can show two phases as well, but the gap between
    them closes like L^(-beta / nu). So a gap has to outlast the lengths.
    """
    full = full_runs(curves)
    longest = _fit_final_speeds(full[-1])
    besides = " ".join(filter(None, [_loop(ramps), _drift(curves), _instability(waves)]))
    verdict: Verdict
    if longest.verdict == "discontinuous" and (kept := _gap_is_kept(full)):
        verdict, reason = "discontinuous", f"{longest.reason} {kept}"
    elif scaling.nu is not None and scaling.verdict == "continuous":
        verdict, reason = "continuous", scaling.reason
    elif ramps and ramps["loop"] and _gap_is_kept(full):
        verdict, reason = "discontinuous", "One density allows two speeds."
    elif longest.verdict == "discontinuous":
        verdict = "unresolved"
        reason = f"{longest.reason} But that gap is not shown to outlast a longer corridor."
    else:
        verdict, reason = scaling.verdict, scaling.reason
    return verdict, f"{reason} {besides}".strip()


def _fit_final_speeds(curve: SpeedCurve) -> ExponentFit:
    """Fit the speeds at which runs end. The mean of one that jams midway is of no phase."""
    runs = [point["final_speeds"] for point in curve["points"]]
    density = [point["density"] for point in curve["points"]]
    return fit_exponent(density, [np.mean(same) for same in runs], replicas=runs)


def _gap_is_kept(curves: list[SpeedCurve]) -> str | None:
    short, long = curves[0], curves[-1]
    if short is long or not (short["gap"] and long["gap"]):
        return None
    least = short["gap"] * (long["length"] / short["length"]) ** -LEAST_EXPONENT
    noise = np.hypot(short["gap_error"] or 0, long["gap_error"] or 0)
    if long["gap"] + noise < least:
        return None
    return (
        f"The gap does not close with length: it is {short['gap']:.2f} m/s at "
        f"{short['length']:g} m and {long['gap']:.2f} m/s at {long['length']:g} m."
    )


def _loop(ramps: Hysteresis | None) -> str | None:
    if ramps is None:
        return None
    if ramps["loop"] is None:
        return "Rising and falling densities give the same speeds."
    low, high = ramps["loop"]
    where = f"At {low:.2f}" if low == high else f"From {low:.2f} to {high:.2f}"
    return f"{where} /m² a crowd on its way down is slower than on its way up."


def _drift(curves: list[SpeedCurve]) -> str | None:
    """Say so if jams come sooner in longer runs and corridors, as when chance starts them."""
    known = [curve for curve in curves if curve["threshold"] is not None]
    if len(known) < 2:
        return None
    first, last = known[0], known[-1]
    before, after = first["threshold"] or 0, last["threshold"] or 0
    if before - after < 3 * np.hypot(first["threshold_error"] or 0, last["threshold_error"] or 0):
        return None
    return (
        f"The density at which runs jam falls from {before:.2f} /m² ({first['length']:g} m, "
        f"{first['duration']:g} s) to {after:.2f} /m² ({last['length']:g} m, "
        f"{last['duration']:g} s)."
    )


def _instability(waves: Stability | None) -> str | None:
    if waves is None:
        return None
    if waves["threshold"] is not None:
        return f"Uniform flow turns linearly unstable at {waves['threshold']:.2f} /m²."
    state = (
        "unstable from the lowest" if waves["points"][0]["rate"] > NEUTRAL else "stable at every"
    )
    return f"Uniform flow is linearly {state} density tried."
