import ast
import sys
from typing import get_args

import numpy as np
import pytest
import shapely

import pedflow
from pedflow._runs import single_run as runner
from pedflow._runs.jobs import Job
from pedflow._scenario.scenario import sweep_of
from pedflow.micro._jupedsim.model import JuPedSim
from scenarios import ROOT, box, corridor, plan, room

jupedsim = pytest.importorskip("jupedsim")


def simulate(tables, *observers, **keys):
    scenario = pedflow.load(tables | {"models": {"theirs": {"kind": JuPedSim} | keys}})
    job = Job(setting=sweep_of(scenario).first, model="theirs", replica=0)
    return runner.simulate(job, observers).run


@pytest.mark.parametrize("model", get_args(JuPedSim.model_fields["model"].annotation))
def test_each_model_empties_a_room_and_repeats_itself(model):
    frames = []
    record = simulate(room(8), frames.append, model=model)
    assert (record["outcome"], record["exits"]["door"]["count"]) == ("emptied", 8)
    positions = np.vstack([frame.position for frame in frames])
    assert shapely.contains_xy(shapely.box(0, 0, 6, 5), *positions.T).all()
    assert simulate(room(8), model=model) == record


def test_a_queue_moves_as_in_jupedsim_itself():
    tables = plan(box(0, 0, 30, 0.6), [[30, 0], [30, 0.6]], 5, count=8, area=box(1, 0, 6, 0.6))
    frames = []
    simulate(tables, frames.append, time_gap=0.7, strength_neighbor_repulsion=3)
    model = jupedsim.CollisionFreeSpeedModel(strength_neighbor_repulsion=3)
    own = jupedsim.Simulation(model=model, geometry=shapely.box(0, 0, 31, 0.6))
    stage = own.add_exit_stage(shapely.box(30, 0, 31, 0.6))
    keys = {"journey_id": own.add_journey(jupedsim.JourneyDescription([stage])), "stage_id": stage}
    for position in frames[0].position:
        own.add_agent(
            jupedsim.CollisionFreeSpeedModelAgentParameters(
                position=tuple(position), desired_speed=1.34, time_gap=0.7, **keys
            )
        )
    own.iterate(500)
    theirs = [agent.position[0] for agent in own.agents()]
    assert frames[-1].position[:, 0] == pytest.approx(theirs, abs=0.01)
    assert frames[-1].progress.min() < 1.2  # they do hold each other up


def test_a_file_leaves_as_through_an_exit_of_jupedsims_own():
    """Each who lingered behind the door would hold up all the others."""
    tables = plan(box(0, 0, 12, 0.6), [[12, 0], [12, 0.6]], count=20)
    tables["run"]["frame_interval"], frames = 0.1, []
    record = simulate(tables, frames.append)
    own = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(), geometry=shapely.box(0, 0, 13, 0.6)
    )
    stage = own.add_exit_stage(shapely.box(12, 0, 13, 0.6))
    keys = {"journey_id": own.add_journey(jupedsim.JourneyDescription([stage])), "stage_id": stage}
    for position in frames[0].position:
        agent = jupedsim.CollisionFreeSpeedModelAgentParameters
        own.add_agent(agent(position=tuple(position), desired_speed=1.34, **keys))
    while own.agent_count():
        own.iterate()
    last_seen = max(frame.time for frame in frames if len(frame.id))
    assert record["outcome"] == "emptied"
    assert last_seen == pytest.approx(own.elapsed_time(), abs=0.15)


def test_on_the_quickest_way_some_take_the_further_exit():
    tables = plan(box(0, 0, 8, 5), [[0, 2], [0, 3]], count=40, area=box(0, 0, 3.9, 5))
    tables["exits"]["far"] = {"line": [[8, 1], [8, 4]]}
    shortest, quickest = (
        simulate(tables | {"routing": {"choice": choice}}) for choice in ("shortest", "quickest")
    )
    assert quickest["exits"]["far"]["count"] > shortest["exits"]["far"]["count"] + 5
    assert quickest["evacuation_time"] < shortest["evacuation_time"]


def test_people_take_the_nearer_exit_even_in_the_open():
    tables = plan(box(0, 0, 20, 3), [[0, 1], [0, 2]], count=5, area=box(9, 0, 12, 3))
    tables["exits"]["open"] = {"line": [[15, 0], [15, 3]]}
    assert [exit["count"] for exit in simulate(tables)["exits"].values()] == [0, 5]


@pytest.mark.parametrize("time_step", [0.01, 0.1])
def test_those_who_find_no_room_at_a_source_wait(time_step):
    tables = plan(box(0, 0, 4, 1), [[4, 0], [4, 1]], 6)
    tables["sources"] = {"in": {"group": "everyone", "line": [[0, 0], [0, 1]], "rate": 10}}
    people = simulate(tables, time_step=time_step)["people"]
    assert people["entered"] + people["waiting"] == 60
    assert min(people["waiting"], people["exited"]) > 0


@pytest.mark.parametrize(
    ("tables", "changes", "message"),
    [
        (corridor(), {}, "cannot join the ends"),
        (room(), {"exits.door.capacity": 1}, "no capacity"),
        (room(), {"models.theirs.gap": 1}, "no such parameter.*time_gap"),
        (room(), {"models.theirs.time_gap": 0}, "JuPedSim refuses"),
        (room(), {"models.theirs.radius": 0}, "radius must lie"),
    ],
)
def test_what_it_cannot_do_is_refused(tables, changes, message):
    scenario = pedflow.load(tables | {"models": {"theirs": {"kind": JuPedSim}}}, changes)
    with pytest.raises(pedflow.InputError, match=message):
        pedflow.compare(scenario, workers=1)


def test_without_the_extra_it_loads_and_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "jupedsim", None)
    scenario = pedflow.load(room() | {"models": {"theirs": {"kind": JuPedSim}}})
    with pytest.raises(pedflow.InputError, match=r"pedflow\[jupedsim\]"):
        pedflow.compare(scenario, workers=1)


def test_it_uses_only_the_public_interface():
    imported = {
        "." * node.level + node.module
        for path in (ROOT / "micro" / "_jupedsim").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
    }
    assert {name for name in imported if name.startswith(("pedflow", ".."))} == {
        "pedflow.modelling"
    }
