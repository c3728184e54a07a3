"""The balance equation against its plain NumPy version, which the tests use too."""

import numpy as np

from tests.support.plain_kinetic import PlainKinetic

from .tools import ROOM, agreeing, best_times, corridor, onward, race, start

_PAPERS = {"people": 21.5 * 4.3 * 1.5, "width": 4.3}  # the corridor of the shipped case


def kinetic(ticks=10):
    floors = {
        "one-way": corridor(**_PAPERS),
        "two-way": corridor(**_PAPERS, two_way=True),
        "the room": ROOM,
    }
    for name, tables in floors.items():
        simulation = start(tables, "kinetic")
        plain, ours = PlainKinetic(simulation), onward(simulation, ticks * simulation.time_step)
        times = best_times(lambda p=plain: [p.tick() for _ in range(ticks)], ours, rounds=8)
        same = agreeing("occupancies", np.abs(plain.eta - simulation.occupancy).max(), 1e-9)
        work = f"`kinetic`, {name}, {plain.eta.shape[2]} cells, a tick"
        yield race(work, "NumPy", *times / ticks, 20, same)
