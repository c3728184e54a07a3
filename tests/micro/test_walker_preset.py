"""The preset was fitted to these figures, and is held to them with another seed."""

import numpy as np
import pytest
import shapely

from scenarios import box, corridor, mean_speed, plan, run

ONE_WAY = {0.4958: 1.342, 1.1393: 1.208, 1.6833: 0.963, 2.0559: 0.664, 3.0568: 0.339}


def speed(*args, replicas=1, **keys):
    tables = corridor(*args, frame_interval=1, seed=7, **keys)
    return mean_speed(tables, "walker", replicas, preset="juelich")


def test_one_way_speeds_are_those_of_real_people():
    keys = {"length": 15, "width": 2.6, "duration": 40, "replicas": 12}  # one run errs by 0.03 m/s
    gaps = [speed(rho, **keys) - v for rho, v in ONE_WAY.items()]
    assert np.sqrt(np.mean(np.square(gaps))) < 0.07


@pytest.mark.parametrize(
    ("density", "low", "high"), [(1, 0.85, 1.15), (2, 0.6, 0.9), (2.5, 0.3, 0.7)]
)
def test_counterflow_still_moves_after_five_minutes(density, low, high):
    assert (
        low < speed(density, two_way=True, length=21.5, width=4.3, duration=300, warmup=240) < high
    )


@pytest.mark.parametrize(("width", "measured"), [(1.2, 2.25), (2.0, 3.42)])
def test_a_bottleneck_passes_about_as_many_as_a_real_one(width, measured):
    """The flows are those of the runs b120 and b200, whose bottlenecks were 4 m long."""
    low, high = 3.5 - width / 2, 3.5 + width / 2
    floor = shapely.box(0, 0, 9, 7) | shapely.box(9, low, 13, high)
    tables = plan(floor.wkt, [[13, low], [13, high]], count=130, area=box(0, 0, 9, 7))
    # A queue is chaotic: one run scatters by 0.1 /(m s), and rounding alone makes it another run.
    runs = [run(tables, "walker", replica=r, preset="juelich") for r in range(6)]
    flow = np.mean([record["exits"]["door"]["flow"] for record in runs])
    assert 0.85 < flow / measured < 1.2
