"""Whole jobs: the main one, a few people on a large site, and many in a tall building."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory

import shapely

import pedflow

from .particles import peers_second
from .tools import ROOM, duration, figure, in_new_process, load, seconds

_MODELS = "walker", "situated", "collision_free", "kinetic", "hughes"
_WATCHED = 30  # s: the first of an evacuation, in which nearly everybody is still in the building
_FIRST = 1.0  # s of a run that count as its start: by then its meters are laid out too

_BLOCKS = [
    shapely.box(x, y, x + 20, y + 15) for x in range(40, 280, 60) for y in (30, 80, 130, 180)
]
SITE = {  # 300 m × 200 m. The crowd crosses it from end to end.
    "geometry": {"walkable": (shapely.box(0, 0, 300, 200) - shapely.union_all(_BLOCKS)).wkt},
    "exits": {"gate": {"line": [[300, 96], [300, 104]]}},
    "groups": {"everyone": {"count": 200, "area": shapely.box(5, 90, 25, 110).wkt}},
}


def tower(storeys=10, people=1000):
    """Storeys of 40 m × 30 m round a core, with four stairs that are 2.4 m wide."""
    wells = [(x, y) for x in (0, 37.6) for y in (5, 19.5)]
    holes = [shapely.box(x - 0.2, y, x + 2.6, y + 5.5) for x, y in wells]
    area = shapely.box(0, 0, 40, 30) - shapely.union_all([*holes, shapely.box(12, 10, 28, 20)])

    def end(storey, x, y):
        return {"storey": f"s{storey}", "line": [[x, y], [x + 2.4, y]]}

    return {
        "storeys": {f"s{k}": {"walkable": area.wkt} for k in range(storeys)},
        "stairs": {
            f"f{k}-{well}": {"lower": end(k, x, y), "upper": end(k + 1, x, y + 5.5), "rise": 3}
            for k in range(storeys - 1)
            for well, (x, y) in enumerate(wells)
        },
        "exits": {f"e{y}": {"storey": "s0", "line": [[14, y], [26, y]]} for y in (0, 30)},
        "groups": {f"g{k}": {"storey": f"s{k}", "count": people} for k in range(storeys)},
    }


def main_job():
    """The whole command on one core, once its models are compiled."""
    brief = ["--set", "run.duration=2", "--set", "crowd.density=[1, 2]"]
    for title, changes in (
        (None, brief),
        ("The main job's sweep alone", ["--set", "exponents.rounds=0"]),
        ("The main job, with the further runs that test its verdicts", []),
    ):
        with TemporaryDirectory() as folder:
            command = ["compare", "corridor", "--workers", "1", "--out", folder, *changes]
            time = seconds(lambda c=command: _call(c), clock=lambda: sum(os.times()[2:4]))
        if title:
            unit = peers_second()
            yield title, duration(time), duration(unit), figure(time / unit)


def _call(arguments):
    subprocess.run([sys.executable, "-m", "pedflow", *arguments], check=True, capture_output=True)


def site():
    for model in _MODELS:
        start = in_new_process(_timed, SITE, model, 0.5, {})[0]
        whole, run = in_new_process(_timed, SITE, model, 600, {})
        assert run["outcome"] == "emptied", run
        yield f"`{model}`", duration(start), duration(whole), f"{run['evacuation_time']:.0f} s"


def building():
    rows = [(f"`{model}`", model, {}) for model in _MODELS]
    rows.insert(3, ("The same, in steps of 0.083 s", "collision_free", {"time_step": 0.25 / 3}))
    for name, model, keys in rows:
        start = in_new_process(_timed, tower(), model, _FIRST, keys)[0]
        whole, run = in_new_process(_timed, tower(), model, _FIRST + _WATCHED, keys)
        assert run["outcome"] == "completed", run
        second = (whole - start) / _WATCHED
        yield name, duration(start), duration(second), figure(1 / second)


def _timed(tables, model, length, keys):
    """The time of a run of this length, with laying out the floor and measuring, and its record."""
    small = tower(2, 20) if "storeys" in tables else ROOM
    pedflow.run(load(small, model, {"duration": 5}, **keys), model)  # loads the kernels
    scenario, runs = load(tables, model, {"duration": length, "frame_interval": 0.5}, **keys), []
    return seconds(lambda: runs.extend(pedflow.run(scenario, model).runs)), runs[0]
