"""What an upscaling found, in the sentences and tables that the terminal and the page share."""

from pedflow._base.display import Table, number

from .accuracy_and_cost import AccuracyAndCost, cheapest
from .checks import rmse
from .levels import CHAOS, ENSEMBLE, HUGHES, KINETIC, ONE_RUN
from .record import UpscalingRecord


def label(found: UpscalingRecord, level: str) -> str:
    """Return a level's name as tables and legends show it."""
    return {
        ENSEMBLE: f"{found.particles}, {found.keys.replicas} runs",
        ONE_RUN: f"{found.particles}, one run",
        KINETIC: "kinetic (derived)",
        HUGHES: "hughes (derived)",
        CHAOS: "kinetic (molecular chaos)",
    }.get(level, level)


def verdict(found: UpscalingRecord) -> list[str]:
    """Say which level is the cheapest that is good enough, and which are not good enough."""
    flows, tolerance = found.flows, found.keys.tolerance
    if found.recordings:
        return [
            "These are the recordings on which the closure was measured, so agreement with them "
            "predicts nothing. Test the closure and the law on other runs with pedflow validate."
        ]
    best = cheapest(flows, tolerance)
    lines = [
        f"The cheapest level within {tolerance:.0%} on all three flows is {label(found, best)}: "
        f"{_cost(flows, best)}."
    ]
    if best == ONE_RUN:
        best = cheapest(flows, tolerance, but=ONE_RUN)
        lines.append(
            "Its error is that of an average run, and yours may be further off. Without such "
            f"scatter, the cheapest is {label(found, best)}: {_cost(flows, best)}."
        )
    for level in (KINETIC, HUGHES):
        if missed := [p["flow"] for p in flows if p["levels"][level]["error"] > tolerance]:
            lines.append(
                f"{label(found, level)} is not good enough for the {', the '.join(missed)}."
            )
    return [*lines, "These flows are one-way, and offer no choice of route and no narrow exit."]


def warnings(found: UpscalingRecord) -> list[str]:
    """Return the runs' warnings, and one if a long wave grows."""
    lines = [f"{p['flow'].capitalize()}: {text}" for p in found.flows for text in p["warnings"]]
    lines += [text for recording in found.recordings for text in recording["warnings"]]
    if growing := [f"{wave['density']:.2f}" for wave in found.waves if wave["diffusion"] <= 0]:
        lines.append(
            f"With this closure, one-way flow is unstable at {', '.join(growing)} /m²: a long wave "
            "grows. The law's diffusion leaves that out."
        )
    return lines


def tables(found: UpscalingRecord) -> list[Table]:
    """Return the tables that the terminal shows."""
    if found.recordings:
        return [one_way_table(found), recordings_table(found)]
    return [
        one_way_table(found),
        jam_table(found),
        openings_table(found),
        convergence_table(found),
        accuracy_and_cost_table(found),
    ]


def accuracy_and_cost_table(found: UpscalingRecord) -> Table:
    """Return each level's error and processor time on each flow."""
    flows = found.flows
    rows = [
        [label(found, level)]
        + [f"{(x := flow['levels'][level])['error']:.1%}, {x['seconds']:.2g} s" for flow in flows]
        for level in flows[0]["levels"]
    ]
    return Table(["Error and time", *(flow["flow"].capitalize() for flow in flows)], rows)


def one_way_table(found: UpscalingRecord) -> Table:
    """Return each coarse level's error in one-way speed, against the next finer level."""
    rows = [
        [label(found, level), label(found, finer), number(rmse(found.one_way, level, finer), 3)]
        for level, finer in found.finer_levels.items()
    ]
    return Table(["One-way speed of", "Against", "RMSE m/s"], rows)


def recordings_table(found: UpscalingRecord) -> Table:
    """Return the speed in each recording, beside each level's in a periodic corridor like it."""
    levels = [f"{label(found, level)} m/s" for level in found.one_way["speeds"]]
    rows = [
        [x["name"], number(x["density"]), f"{x['counterflow']:.0%}", *map(number, speeds)]
        for x in found.recordings
        for speeds in [x["speeds"].values()]
    ]
    return Table(["Recording", "Density 1/m²", "Counterflow", *levels], rows)


def openings_table(found: UpscalingRecord) -> Table:
    """Return the particles' flow through each opening, and its ratio to a corridor's capacity."""
    law = found.law
    capacity = max(density * speed for density, speed, *_ in law.speeds)
    openings = [("Exit", width, flow) for width, flow in law.door_flows or ()]
    openings += [(f"Narrowing, {x:g} m long", width, q) for width, x, q, _ in law.narrowings or ()]
    rows = [
        [name, number(width), number(flow), number(flow / width / capacity)]
        for name, width, flow in openings
    ]
    return Table(["Opening", "Width m", "Flow of the particles 1/s", "Over capacity"], rows)


def jam_table(found: UpscalingRecord) -> Table:
    """Return the density at which each level jams in counterflow, beside the particles' own."""
    density = {level: jam["density"] for level, jam in found.jams.items()}
    particles, chaos = density.get(found.particles), density.get(CHAOS)
    rows = []
    for level, own in density.items():
        off = closed = "–"
        if own and particles and level != found.particles:
            off = f"{own / particles - 1:+z.0%}"
            if chaos and chaos != particles and level != CHAOS:
                closed = f"{1 - abs((own - particles) / (chaos - particles)):z.0%}"
        rows.append([label(found, level), number(own) if own else "none found", off, closed])
    columns = ["Two-way", "Jam density 1/m²", f"From {found.particles}", "Gap of chaos closed"]
    return Table(columns, rows).without_empty_columns()


def convergence_table(found: UpscalingRecord) -> Table:
    """Return the gap between the derived levels at each size, and the rate of its fall."""
    sizes = sorted({size for convergence in found.convergence for size in convergence["sizes"]})
    rows = []
    for convergence in found.convergence:
        gaps = {
            s: f"{gap:.1%}"
            for s, gap in zip(convergence["sizes"], convergence["gaps"], strict=True)
        }
        cells = [gaps.get(size, "–") for size in sizes]
        rows.append([convergence["flow"].capitalize(), *cells, number(convergence["rate"])])
    return Table(["Gap of hughes from kinetic", *(f"× {size}" for size in sizes), "Rate"], rows)


def _cost(flows: list[AccuracyAndCost], level: str) -> str:
    on = [flow["levels"][level] for flow in flows]
    seconds, error = sum(x["seconds"] for x in on), max(x["error"] for x in on)
    return f"{seconds:.2g} s for the three, with an error of up to {error:.1%}"
