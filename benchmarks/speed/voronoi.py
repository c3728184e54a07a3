"""CPU time of Voronoi density and speed in every frame of a corridor run, against PedPy's.

python benchmarks/voronoi.py uo-180-180-180.txt
"""

import sys
from pathlib import Path
from time import process_time

import numpy as np
import pedpy

import pedflow

AREA = pedpy.MeasurementArea("POLYGON ((1.8 -2, 1.8 0, 0 0, 0 -2, 1.8 -2))")
FLOOR = pedpy.WalkableArea(
    "POLYGON ((2.8 -6.5, 2.8 -4, 1.8 -4, 1.8 4, 2.8 4, 2.8 8, -1 8, -1 4, 0 4, 0 -4, -1 -4, "
    "-1 -6.5, 2.8 -6.5))"
)
FILE, FPS, STEP = Path(sys.argv[1]), 16, 5


def load():
    unit = pedpy.TrajectoryUnit.CENTIMETER
    return pedpy.load_trajectory_from_txt(
        trajectory_file=FILE, default_frame_rate=FPS, default_unit=unit
    )


def by_pedpy(people):
    cells = pedpy.compute_individual_voronoi_polygons(traj_data=people, walkable_area=FLOOR)
    density, overlap = pedpy.compute_voronoi_density(
        individual_voronoi_data=cells, measurement_area=AREA
    )
    own_speed = pedpy.compute_individual_speed(
        traj_data=people,
        frame_step=STEP,
        speed_calculation=pedpy.SpeedCalculation.BORDER_SINGLE_SIDED,
    )
    speed = pedpy.compute_voronoi_speed(
        traj_data=people,
        individual_speed=own_speed,
        individual_voronoi_intersection=overlap,
        measurement_area=AREA,
    )
    return density["density"].mean(), speed["speed"].mean()


def by_pedflow(source, **options):
    found = pedflow.measure(source, walkable=FLOOR, area=AREA, speed_frames=STEP, **options)
    return found.voronoi_density, found.voronoi_speed


def seconds(work):
    start = process_time()
    work()
    return process_time() - start


loaded = load()
np.testing.assert_allclose(by_pedflow(loaded), by_pedpy(loaded))  # this also compiles the kernel
works = (
    lambda: by_pedpy(loaded),
    load,
    lambda: by_pedflow(loaded),
    lambda: by_pedflow(FILE, fps=FPS, unit="cm"),
)
peer, loading, own, from_file = np.median([list(map(seconds, works)) for _ in range(5)], axis=0)
for name, theirs, ours in (("loaded", peer, own), ("from the file", peer + loading, from_file)):
    print(f"{name}: PedPy {theirs:.2f} s, pedflow {ours:.3f} s, ratio {theirs / ours:.0f}")
