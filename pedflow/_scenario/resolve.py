"""Turning the keys of one setting into a `Setup`, with the checks between keys."""

import numpy as np
import shapely
from shapely import LineString

from pedflow._base.errors import InputError, suggest
from pedflow._base.limits import MAX_PEOPLE, require_at_most
from pedflow._geometry.floor import ON_WALL, Area, Floor, require_on_floor
from pedflow._model.people import LEVEL, Population
from pedflow._model.setup import Goal, Group, Routing, Setup, Source
from pedflow._physics.populations import named_population, population_of

from .closets import without_closets
from .distributions import DistributionKeys, tabulate
from .floors import area_on, corridor_end, line_on
from .places import build_stops, build_zones
from .schema import Crowd, Document, GroupKeys

_SPEEDS = (0.01, 20)  # m/s: the slowest and the fastest that anybody may be


def build_setup(document: Document, floor: Floor, crowd: Crowd, warnings: list[str]) -> Setup:
    """Put the groups and the sources on the floor, with the speed and densities of `crowd`.

    The closets that are left empty are named in `warnings`.

    Raises:
        InputError: Somebody is off the floor, too dense, or without a way out.
    """
    _check_sources(document, floor)
    groups = _groups(document, floor, crowd, warnings)
    number = {group.name: g for g, group in enumerate(groups)}
    sources = tuple(
        Source(
            name=name,
            group=number[s.group],
            line=line_on(floor, s.line, s.storey, f"sources.{name}.line"),
            schedule=s.rate,
            poisson=s.arrivals == "poisson",
        )
        for name, s in document.sources.items()
    )
    setup = Setup(
        floor=floor,
        groups=groups,
        sources=sources,
        free_speed=crowd.free_speed,
        jam_density=crowd.jam_density,
        routing=Routing(
            choice=document.routing.choice,
            interval=document.routing.interval,
            impatience=crowd.impatience,
        ),
        zones=build_zones(document, floor),
        stops=build_stops(document, floor),
    )
    _require_ways_out(setup)
    return setup


def measurement_areas(document: Document, floor: Floor) -> dict[str, Area]:
    """Return the parts of the measurement areas that lie on the floor."""
    return {
        name: area_on(floor, area.polygon, area.storey, f"areas.{name}.polygon")
        for name, area in document.areas.items()
    }


def measurement_lines(document: Document, floor: Floor) -> dict[str, LineString]:
    """Return the lines at which crossings are counted, and refuse one that misses the floor."""
    lines = {
        name: line_on(floor, table.line, table.storey, f"lines.{name}.line")
        for name, table in document.lines.items()
    }
    for name, line in lines.items():
        if not line.intersection(floor.area.buffer(ON_WALL)).length:
            raise InputError(f"lines.{name}.line lies off the floor. Move it onto the floor.")
    return lines


def _check_sources(document: Document, floor: Floor) -> None:
    drawn = 0.0
    for name, source in document.sources.items():
        if source.group not in document.groups:
            raise InputError(
                f"sources.{name}.group: there is no group '{source.group}'. "
                + suggest(source.group, document.groups)
            )
        if source.arrivals == "poisson":  # each arrival is drawn beforehand
            drawn += document.run.duration * max(rate for _, rate in source.rate)
            require_at_most(MAX_PEOPLE, drawn, "people", "Lower it.", f"sources.{name}.rate")
        key = f"sources.{name}.line"
        require_on_floor(line_on(floor, source.line, source.storey, key), floor.area, key)


def _groups(
    document: Document, floor: Floor, crowd: Crowd, warnings: list[str]
) -> tuple[Group, ...]:
    tables = document.groups
    fed = {source.group for source in document.sources.values()}
    if (crowd.density or 0) > crowd.jam_density:
        raise InputError(
            f"crowd.density: {crowd.density:g} /m² is past crowd.jam_density. "
            f"Use at most {crowd.jam_density:g}."
        )
    shares = {
        name: table.share
        for name, table in tables.items()
        if table.count is None and (crowd.density is not None or name not in fed)
    }
    areas = {  # a group that only arrives needs no storey
        name: area_on(floor, table.area, table.storey, f"groups.{name}.area")
        if table.area or table.storey or table.count or shares.get(name)
        else floor.area
        for name, table in tables.items()
    }
    populations = {name: _population(name, table) for name, table in tables.items()}
    goals = {name: _goal(document, name, floor) for name in tables}
    for name in (name for name, table in tables.items() if table.count or shares.get(name)):
        if start := without_closets(floor, areas[name], goals[name].exits):
            areas[name] = start.area
            warnings.append(f"groups.{name}: {start.warning}")
    total = max(sum(shares.values()), 1e-300)
    density = (1.0 if crowd.density is None else crowd.density) / total
    people = {name: density * share * areas[name].area for name, share in shares.items()}
    require_at_most(MAX_PEOPLE, sum(people.values()), "people", "Lower it.", "crowd.density")
    counts = _whole_people(people)
    for name, table in tables.items():
        if table.count is not None:
            people[name] = counts[name] = table.count
            if table.count > (room := round(crowd.jam_density * areas[name].area)):
                raise InputError(
                    f"groups.{name}.count: an area of {areas[name].area:.4g} m² is too small for "
                    f"{table.count} people, who would be past crowd.jam_density. Use at most "
                    f"{room}, or a larger area."
                )
            key = f"groups.{name}.count"
            require_at_most(MAX_PEOPLE, sum(counts.values()), "people in all", "Lower it.", key)
    groups = tuple(
        Group(
            name=name,
            goal=goals[name],
            free_speed=_free_speed(table, populations[name]) or crowd.free_speed,
            has_own_speed=table.free_speed is not None or table.population is not None,
            population=populations[name],
            start_time=tabulate(table.start_time) if table.start_time else None,
            via=_via(document, name, goals[name]),
            area=areas[name],
            people=float(people.get(name, 0)),
            count=counts.get(name, 0),
        )
        for name, table in tables.items()
        if people.get(name) or name in fed
    )
    if not groups:
        raise InputError(
            "there is nobody to simulate. Raise crowd.density, a group's share or count, "
            "or add a source."
        )
    return groups


def _population(name: str, table: GroupKeys) -> Population | None:
    if table.population:
        return named_population(table.population)
    if not isinstance(table.free_speed, DistributionKeys):
        return None
    population = population_of(tabulate(table.free_speed))
    slowest, fastest = population.speeds[[0, -1], LEVEL]
    if slowest < _SPEEDS[0] or fastest > _SPEEDS[1]:
        raise InputError(
            f"groups.{name}.free_speed: its values run from {slowest:.2g} to {fastest:.2g} m/s. "
            f"Give it bounds low and high, between {_SPEEDS[0]} and {_SPEEDS[1]}."
        )
    return population


def _free_speed(table: GroupKeys, population: Population | None) -> float | None:
    """Return the group's own free speed, which in a population is that of the fastest."""
    if population:
        return float(population.speeds[-1, LEVEL])
    return None if isinstance(table.free_speed, DistributionKeys) else table.free_speed


def _via(document: Document, name: str, goal: Goal) -> tuple[int, ...]:
    stops, via = list(document.stops or ()), document.groups[name].via or ()
    for stop in via:
        if stop not in stops:
            raise InputError(
                f"groups.{name}.via: there is no stop '{stop}'. {suggest(stop, stops)}"
            )
    if via and not goal.exits:
        raise InputError(f"groups.{name}.via: a journey ends at an exit. Give the group exits.")
    return tuple(map(stops.index, via))


def _whole_people(people: dict[str, float]) -> dict[str, int]:
    """Share out the rounded total, and at least one person, by largest remainders."""
    counts = {name: int(number) for name, number in people.items()}
    total = max(round(sum(people.values())), int(any(people.values())))
    by_remainder = sorted(people, key=lambda name: counts[name] - people[name])
    for name in by_remainder[: total - sum(counts.values())]:
        counts[name] += 1
    return counts


def _goal(document: Document, name: str, floor: Floor) -> Goal:
    group, names = document.groups[name], [exit.name for exit in floor.exits]
    for exit in group.exits or ():
        if exit not in document.exits:
            raise InputError(
                f"groups.{name}.exits: there is no exit '{exit}'. {suggest(exit, document.exits)}"
            )
    if group.exits or (group.direction is None and document.exits):
        return Goal(exits=tuple(sorted({names.index(e) for e in group.exits or document.exits})))
    if floor.parts:
        raise InputError(
            f"groups.{name}: in a building people head for exits. Add a table [exits.NAME], and "
            "give the group no direction."
        )
    if (end := corridor_end(document, group)) in names:
        return Goal(exits=(names.index(end),))
    direction = np.array(group.direction or (1.0, 0.0))
    if direction[np.logical_not(floor.periodic)].any():
        raise InputError(
            f"groups.{name}.direction: [{direction[0]:g}, {direction[1]:g}] leads into a wall. "
            "Give the group exits, or a direction along an axis of geometry.periodic."
        )
    x, y = (direction / np.hypot(*direction)).tolist()
    return Goal(direction=(x, y))


def _require_ways_out(setup: Setup) -> None:
    floor = setup.floor
    if any(floor.periodic):  # parts may be joined across the seam; the models' routes decide
        return
    for room in floor.rooms:
        for g, group in enumerate(setup.groups):
            fed = any(s.group == g and room.intersects(s.line) for s in setup.sources)
            start = room.intersection(group.area)
            if not (fed or (group.people and start.area > 1e-6)):
                continue
            inside = start if floor.parts and start.area else room
            where = floor.describe(inside.point_on_surface().coords[0])
            if not floor.has_exit(room, group.goal.exits):
                raise InputError(
                    f"groups.{group.name}: the room around {where} is sealed off from the "
                    f"group's exits. Give it a door{' or stairs' * bool(floor.parts)}, or start "
                    "people elsewhere. (Other groups' exits count as walls.)"
                )
            for stop in (setup.stops[s] for s in group.via):
                if shapely.area(room & stop.area) < 1e-6:
                    raise InputError(
                        f"groups.{group.name}.via: no way leads from {where} to the stop "
                        f"{stop.name}. Open one, or move the stop."
                    )
