import numpy as np
import pytest
from toy_models import CompiledAvoiding, CompiledRelaxing

from pedflow._particle_engine import strips
from scenarios import box, corridor, plan, start

VARIED = {"reaction_time": 0.2, "control_error": 0.2, "keep_right": 1, "look_ahead": 0.3}
HALL = corridor(2.5, two_way=True, length=40, width=4)
ROOM = plan(box(0, 0, 4, 40), [[0, 40], [4, 40]], count=400)
CASES = {
    "periodic": ("walker", HALL, {}),
    "varied": ("walker", HALL, VARIED),
    "leaving": ("walker", ROOM, {}),
    "running out, leaving": ("walker", ROOM, {"run_out": 0.5}),
    "velocities, periodic": (CompiledAvoiding, HALL, {}),
    "velocities, leaving": (CompiledAvoiding, ROOM, {}),
    "accelerations, periodic": (CompiledRelaxing, HALL, {}),
}


def state(case, monkeypatch, fewest, threads):
    kind, tables, keys = CASES[case]
    simulation = start(tables, "model", kind=kind, threads=threads, **keys)
    simulation.advance(0.01)
    simulation._stepper.replace(simulation.crowd)
    cuts = []
    with monkeypatch.context() as patch:
        patch.setattr(strips, "_FEWEST", fewest)
        patch.setattr(strips, "_NARROWEST", 1)
        patch.setattr(
            strips.Strips, "_fill", lambda s, one, f=strips.Strips._fill: cuts.append(f(s, one))
        )
        frames = [simulation.advance(time) for time in (0.25, 1)]
    assert bool(cuts) == (fewest < 200)
    return np.column_stack([frames[-1].id, frames[-1].position, frames[-1].velocity])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("fewest", [40, 150])
def test_strips_give_the_whole_crowds_steps_on_any_number_of_threads(case, fewest, monkeypatch):
    one, three = (state(case, monkeypatch, fewest, threads) for threads in (1, 3))
    assert np.array_equal(one, three)
    assert one == pytest.approx(state(case, monkeypatch, 10**6, 1), abs=1e-8)
    assert (len(one) < 400) == case.endswith("leaving")
