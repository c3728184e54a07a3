import json
import re
import shutil
import tomllib

import numpy as np
import pytest
from samples import lost_keys, read
from typer.testing import CliRunner

import pedflow
from pedflow import InputError
from pedflow._cli import app
from pedflow._model.frames import Particles
from pedflow._physics.derived.closure import Closure
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run
from pedflow._scenario.loading import load_sweep
from pedflow._studies.upscaling import (
    accuracy_and_cost,
    bends,
    checks,
    derivation,
    flows,
    openings,
    passages,
)
from pedflow._studies.upscaling.encounters import measure_states
from pedflow._studies.upscaling.looks import ANGLES, Corridor, LookCounter
from pedflow._studies.upscaling.plan import plan_upscaling
from pedflow._studies.upscaling.waves import diffusion_of_wave, measure_diffusion
from pedflow.continuum import Hughes
from pedflow.kinetic import Kinetic
from pedflow.micro import Situated
from scenarios import ROOT, box, corridor, doors_and_pillar, job, room, run

STORED = ROOT / "tests" / "stored" / "format-1"
CLOSURE, LAW = (str(STORED / name) for name in ("closure.toml", "law.toml"))
KINETIC, HUGHES = {"kind": "kinetic", "closure": "derived"}, {"kind": "hughes", "law": "derived"}
TICK, STRAIGHT = 0.43 / 1.34, 1
HERE = Runner(workers=1)


def plan(model="situated", rules=None, **keys):
    tables = corridor() | {"models": {model: rules or {}}, "upscale": keys}
    return plan_upscaling(load_sweep(tables), None)


def test_what_is_measured_on_the_agents_is_their_rules(monkeypatch):
    monkeypatch.setattr(passages, "_WIDTHS", ())
    monkeypatch.setattr(bends, "_GAPS", ())
    monkeypatch.setattr(bends, "_CROSSINGS", ())
    keys = {"densities": [0.5, 2], "counterflow": [0.5], "replicas": 4}
    states = derivation.measure_closure(plan(rules={"double_step": 0.25}, **keys), HERE).states
    assert [(s.counterflow, s.density) for s in states] == [(0, 0.5), (0, 2), (0.5, 0.5), (0.5, 2)]
    own, same_way = np.array(states[1].own), np.array(states[1].same_way)
    assert own[STRAIGHT, 1:5] == pytest.approx([0, 0.5, 0.5, 1.25], abs=0.1)  # the steps
    assert own[3 + STRAIGHT, 5:8] == pytest.approx([0, 0.5, 0.5], abs=0.06)  # 0-45° from a wall
    assert same_way[STRAIGHT, 9:12] == pytest.approx([0.5, 0, 0.5], abs=0.03)  # overtaking
    assert states[0].same_way[STRAIGHT][0] < 0.1  # sparse agents keep out of each other's view


def test_in_continuous_space_too_the_steps_are_the_rules_where_cells_do_not_fit_the_corridor():
    """The agents' tick then differs from the cells', and frames must keep in step with it."""
    tables = corridor() | {"crowd": {"jam_density": 6.4}, "models": {"situated": {}}}
    keys = {"densities": [1.5, 3], "counterflow": [], "replicas": 4}
    on = plan_upscaling(load_sweep(tables | {"upscale": keys}), None)
    for state in derivation._run_and_count(on, HERE, on.particles | {"space": "continuous"}, ""):
        assert state.own[STRAIGHT][1:5] == pytest.approx([0, 0.5, 0.5, 1], abs=0.01)


def test_trajectories_of_people_placed_at_random_show_molecular_chaos():
    setup, rng = job(corridor(1.62, two_way=True), "situated").setup(), np.random.default_rng(1)
    group, counts = np.repeat([0, 1], 75), []
    direction = np.array([[1.0, 0], [-1, 0]])[group]
    for _ in range(150):
        counter = LookCounter(Corridor.of(setup), 21.5, 0, rng)
        place = (np.array(np.divmod(rng.permutation(500)[:150], 10)).T + 0.5) * 0.43
        people = {"id": np.arange(150), "group": group, "direction": direction}
        for tick in range(22):  # they only creep, and so stay as they were placed
            creeping = {"position": place + 1e-6 * tick * direction, "velocity": 0 * place}
            counter.observe(Particles(time=tick * TICK, **people, **creeping))
        counts.append(counter.counts())
    total = counts[0]._make(np.sum(part, axis=0) for part in zip(*counts, strict=True))
    (state,) = measure_states(total, Corridor.of(setup), 1.62, 0.5)
    assert state.own[STRAIGHT][0] == pytest.approx(0.3, abs=0.005)
    for table in (state.same_way, state.oncoming):
        assert table[STRAIGHT][:3] + table[STRAIGHT][6:9] == pytest.approx([1] * 6, abs=0.06)


def test_a_closure_from_trajectories_walks_like_the_walkers():
    tables = corridor(1.25, length=8.6, duration=30) | {"models": {"walker": {}}}
    keys = {"densities": [1, 1.5], "counterflow": [], "replicas": 2}
    closure = derivation.measure_closure(
        plan_upscaling(load_sweep(tables | {"upscale": keys}), None), HERE
    )
    assert closure.origin.model == "walker"
    expected = run(tables, "walker")["speed"]
    assert run(tables, "kinetic", closure=closure)["speed"] == pytest.approx(expected, abs=0.05)


def blind_walkers(step):
    tables = tomllib.loads((STORED / "closure.toml").read_text("utf-8"))
    own, pair = [[0.2, *[step] * 4, *[0, 1, 0] * 2]] * 6, [[*[0] * 9, *[0, 1, 0] * 2]] * 6
    blind = Closure(**tables | {"states": [tables["states"][0] | {"own": own, "same_way": pair}]})
    return {"kind": "kinetic", "closure": blind}


def test_a_long_wave_shows_the_exact_diffusion_of_blind_walkers():
    """Each takes half steps and so changes cell half of the time: D = ⅛ cells² per tick."""
    on = plan()
    (long,) = on.jobs(on.filled_corridor(1, length=86), blind_walkers(0.5))
    assert diffusion_of_wave(long) == pytest.approx(0.43**2 / TICK / 8, rel=1e-3)


def test_on_plans_blind_walkers_diffuse_by_the_variance_of_their_steps_in_all_directions():
    """Their steps are ½ or 1 cell by chance: 4 D = 1/16 cells² per tick, by (K1)."""
    entries, _ = measure_diffusion(plan(), HERE, blind_walkers(0.75), [1.0])
    assert entries["diffusions_on_plans"][1][1] == pytest.approx(0.43**2 / TICK / 64, rel=0.05)
    assert entries["lateral_share"] == pytest.approx(1, abs=0.05)


def test_the_counted_steps_add_up_to_the_agents_speed():
    """In this corridor, thirty rounded ticks fall just short of the run's duration."""
    on = plan_upscaling(load_sweep("corridor-juelich"), "situated")
    (job,) = on.jobs(on.filled_corridor(1.7, 0.5), on.particles, ticks=30, warmup=10, every=1)
    counts = derivation._count_looks(job)
    cells = (counts.steps.sum(axis=(0, 1, 3)) @ np.cos(ANGLES)) / counts.second.sum()
    assert cells * on.origin.free_speed == pytest.approx(complete_run(job)["speed"], rel=0.01)


@pytest.mark.slow
def test_on_unseen_flows_the_shipped_chain_is_within_a_tenth_of_the_agents():
    levels = {"kinetic": KINETIC, "hughes": HUGHES, "chaos": {"kind": "kinetic"}}
    scores = accuracy_and_cost.measure_accuracy_and_cost(plan(replicas=16), HERE, levels)
    for found in scores:
        error = {name: level["error"] for name, level in found["levels"].items()}
        assert max(error["kinetic"], error["hughes"]) < 0.1 < error["chaos"]
        assert found["warnings"] == []


@pytest.mark.slow
def test_the_gap_between_the_coarse_levels_shrinks_as_a_flow_grows(monkeypatch):
    smaller = {name: flow._replace(sizes=(1, 2)) for name, flow in flows.FLOWS.items()}
    monkeypatch.setattr(accuracy_and_cost, "FLOWS", smaller)
    monkeypatch.setattr(accuracy_and_cost, "WIDENED", {})
    limit = HUGHES | {"law": Hughes(law="derived").law.model_copy(update={"narrowings": None})}
    closure = Kinetic(closure="derived").closure.of_corridor()
    kinetic = KINETIC | {"closure": closure}
    growths = accuracy_and_cost.measure_convergence(plan(), HERE, kinetic, limit)
    queue, shock, bottleneck = (growth["rate"] for growth in growths)
    assert min(queue, shock) > 0.3 and bottleneck > 0


def test_the_cheapest_level_must_be_good_enough_on_every_flow():
    def flow(*errors):
        names, seconds = ("ensemble", "kinetic", "hughes"), (3, 2, 1)
        rows = zip(names, errors, seconds, strict=True)
        return {"levels": {name: {"error": e, "seconds": s} for name, e, s in rows}}

    scores = [flow(0.02, 0.04, 0.05), flow(0.02, 0.04, 0.2)]
    found = [accuracy_and_cost.cheapest(scores, tolerance) for tolerance in (0.3, 0.1, 0.01)]
    assert found == ["hughes", "kinetic", "ensemble"]


def test_the_search_finds_a_known_jam_and_reports_none_where_there_is_none(monkeypatch):
    def speed(job):
        jammed = job.model == "kinetic" and job.setting.common_crowd.density > 1.7
        return 0.0 if jammed else 1.0

    monkeypatch.setattr(checks, "_speed", speed)
    law = job(corridor(), "hughes", law="derived").setting.models["hughes"].law
    jams = checks.jam_densities(plan(replicas=2), HERE, law, {"jams": KINETIC}, {"flows": HUGHES})
    assert jams["jams"]["density"] == pytest.approx(1.7, rel=0.015)
    assert jams["flows"]["density"] is None


def test_the_command_writes_files_that_load_and_travel_in_results(tmp_path, monkeypatch):
    brief = {"shock": flows.FLOWS["shock"]._replace(ticks=10, sizes=(1, 2))}
    for module, name, value in (
        (accuracy_and_cost, "FLOWS", brief),
        (accuracy_and_cost, "WIDENED", {}),
        (checks, "_HALVINGS", 2),
        (derivation, "_LAW_INTERVALS", 4),
        (derivation, "_LANES", (3,)),
        (openings, "_WIDTHS", (3.6, 5)),
        (openings, "_LENGTHS", (0.5, 2)),
        (bends, "_GAPS", (4,)),
        (bends, "_CROSSINGS", (4,)),
        (bends, "_RATES", (0.05,)),
        (passages, "_WIDTHS", (2,)),
        (passages, "_LENGTHS", (5,)),
    ):
        monkeypatch.setattr(module, name, value)
    changes = "geometry.length=6.45", "upscale.densities=[0.5,2,5]", "upscale.replicas=2"
    arguments = [word for change in changes for word in ("--set", change)]
    command = ["upscale", "corridor", *arguments, "--out", str(tmp_path), "--workers", "1"]
    ended = CliRunner().invoke(app, [*command, "--json"], catch_exceptions=False)
    found = json.loads(ended.stdout)
    assert found == json.loads((tmp_path / "upscaling.json").read_text("utf-8"))
    assert lost_keys(read(STORED / "upscale" / "upscaling.json"), found) == []
    assert found["one_way"]["densities"] == [1.25, 3.5]
    assert found["law"]["counterflow"] == [0, 0.25, 0.5, 0.75]
    assert "The cheapest level within 10%" in ended.stderr
    assert "The cheapest level within 10%" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "figures" / "price.png").is_file()

    files = {
        "kinetic": {"closure": tmp_path / "closure.toml"},
        "hughes": {"law": tmp_path / "law.toml"},
    }
    results = pedflow.compare(pedflow.load(corridor(duration=2) | {"models": files}), workers=1)
    stored = json.loads(json.dumps(results.to_dict()))["scenario"]
    assert stored["models"]["kinetic"]["closure"] == found["closure"]
    assert stored["models"]["hughes"]["law"] == found["law"]
    shutil.rmtree(tmp_path)
    assert pedflow.compare(pedflow.load(stored), workers=1).runs == results.runs


def test_the_shipped_files_belong_to_the_default_rules():
    models = load_sweep("corridor").first.models
    assert Situated(**models["kinetic"].closure.origin.rules) == Situated()
    assert models["hughes"].law.origin == models["kinetic"].closure.origin
    assert [name for name, model in models.items() if model.is_derived()] == ["kinetic", "hughes"]


def test_stored_files_of_format_1_still_give_their_speeds():
    assert run(corridor(1.35), "hughes", law=LAW)["speed"] == pytest.approx(0.867, abs=0.002)
    assert run(corridor(1.35), "kinetic", closure=CLOSURE)["speed"] == pytest.approx(0.87, abs=0.03)


def crossing():
    tables = corridor(length=6, width=6, duration=1)
    tables["geometry"]["periodic"], tables["groups"]["west"] = "xy", {"direction": [0, 1]}
    return tables


@pytest.mark.parametrize(
    ("model", "keys"), [("kinetic", {"closure": CLOSURE}), ("hughes", {"law": LAW})]
)
@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (corridor(0.76, duration=3), None),
        (corridor(1.94, duration=3), None),
        (corridor(2.1, duration=1), "up to 1.94 /m², and this crowd is denser"),
        (corridor(0.6, duration=1), "from 0.756 /m², and this crowd is sparser"),
        (room(count=110, duration=1), "this crowd is denser"),
        (corridor(duration=1) | {"crowd": {"free_speed": 1}}, "free speed of 1.34 m/s"),
        (crossing(), "streams cross"),
    ],
)
def test_use_outside_the_range_is_reported(model, keys, tables, warning):
    found = run(tables, model, **keys)["warnings"]
    assert any(warning in text for text in found) if warning else found == []


@pytest.mark.parametrize(
    ("model", "keys"), [("kinetic", {"closure": CLOSURE}), ("hughes", {"law": LAW})]
)
def test_the_warning_says_where_the_crowd_was_too_dense(model, keys):
    tables = room(20, area=box(1, 3, 3, 5), duration=1)
    (warning,) = (text for text in run(tables, model, **keys)["warnings"] if "denser" in text)
    x, y = map(float, re.search(r"around \((.*), (.*)\)", warning).groups())
    assert 1 < x < 3 < y < 5


def test_a_closure_of_the_papers_cells_says_so_where_streams_meet_on_a_plan():
    tables = doors_and_pillar() | {"run": {"duration": 1}}
    old, new = (run(tables, "kinetic", closure=x)["warnings"] for x in (CLOSURE, "derived"))
    assert ['space = "cells"' in " ".join(warnings) for warnings in (old, new)] == [True, False]


def test_a_one_way_closure_reports_counterflow():
    closure = job(corridor(), "kinetic", closure=CLOSURE).setting.models["kinetic"].closure
    origin = closure.origin.model_copy(update={"counterflow": 0.0})
    one_way = closure.model_copy(update={"origin": origin, "states": closure.states[:2]})
    found = run(corridor(1.3, True, duration=1), "kinetic", closure=one_way, noise=False)
    assert "this crowd has more" in found["warnings"][0]


def test_other_rules_are_reported_in_the_terminal_the_report_and_the_results(tmp_path):
    changes = "crowd.density=1", "groups.west.share=0", "run.duration=2", "run.warmup=1"
    changes += "models.kinetic.comfort_angle=30", "models.hughes.gamma=3"
    changes += ("models.hughes.law=derived",)  # or it would give way to gamma
    arguments = [word for change in changes for word in ("--set", change)]
    arguments += [
        "--model",
        "kinetic",
        "--model",
        "hughes",
        "--workers",
        "1",
        "--out",
        str(tmp_path),
    ]
    ended = CliRunner().invoke(app, ["compare", "corridor", *arguments], catch_exceptions=False)
    for text in (
        ended.output,
        *((tmp_path / f).read_text("utf-8") for f in ("report.html", "results.json")),
    ):
        assert "measured with comfort_angle = 12.5" in text
        assert "gamma has no effect" in text


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("closure", "format = 1", "format = 4", "Update pedflow"),
        ("closure", "format = 1", 'format = "1"', "the number 1, without quotes"),
        ("closure", "format = 1", "format = ", "not valid TOML"),
        ("closure", "[[states]]", "[[state]]", "this is not a closure"),
        ("closure", "dispersion", "dispersal", "unknown key"),
        ("closure", "counterflow = 0.0", "counterflow = 0.1", "`oncoming` belongs with"),
        ("closure", "own = [", "own = [[1],", "6 rows of 11 numbers"),
        ("closure", "1, 0],", "1, 1],", "do not add up to 1"),
        ("closure", "1, 0],", "1, nan],", "finite number"),
        ("law", "diffusion = ", "diffusion = -", "diffusion: must be at least 0"),
        ("law", "counterflow = [0.0,", "counterflow = [0.3,", "must rise from 0"),
        ("law", "widths = [", "widths = [1, ", "a speed for each width"),
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, file, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text((STORED / f"{file}.toml").read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"{file}: .*mine.toml: .*{message}"):
        job(corridor(), {"closure": "kinetic", "law": "hughes"}[file], **{file: path})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"models.kinetic.closure": "derivd"}, "Did you mean 'derived'"),
        ({"models.hughes.law": "weidman"}, "Did you mean 'weidmann'"),
        ({"models.hughes.law": 3}, "law: cannot be 3"),
        ({"models.hughes.law": CLOSURE}, "this is not a law"),
        ({"models.kinetic.closure": "missing.toml"}, "cannot be read"),
        ({"upscale.densities": [1]}, "needs at least two"),
        ({"upscale.densities": [1, 6]}, "up to the jam density"),
        ({"upscale.counterflow": [0.7]}, "at most 0.5"),
        ({"models": {"hughes": {}}}, "measured on particles"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(changes, message):
    with pytest.raises(InputError, match=message):
        pedflow.upscale(pedflow.load(corridor(), changes))


def test_a_name_in_place_of_a_scenario_is_answered_with_the_remedy():
    with pytest.raises(TypeError, match=r"pedflow.load\('corridor'\)"):
        pedflow.upscale("corridor")


def test_any_text_in_a_models_rules_is_written_so_that_it_can_be_read():
    tables = tomllib.loads((STORED / "closure.toml").read_text("utf-8"))
    tables["origin"]["rules"] = {"label": 'a "b" \x7f ü', "table": {"a b": [1, True]}}
    closure = Closure(**tables)
    assert Closure(**tomllib.loads(closure.to_toml())) == closure
