"""Start times, populations, stops and closed doors, against the arithmetic of queues."""

import numpy as np
import pytest
from buildings import QUICK
from scipy import stats

import pedflow
from pedflow._model.people import even_quantiles
from pedflow._physics.populations import named_population
from pedflow._scenario.distributions import DistributionKeys, tabulate
from pedflow.modelling import ParticleModel
from scenarios import MODELS, box, room, run, start, time_out

LEVELS = [*MODELS, "sfpe"]


def quick(tables, model, *observers):
    return run(tables, model, *observers, **QUICK.get(model, {}))


def with_desk(count, **stop):
    return room(count, via=["desk"]) | {"stops": {"desk": {"polygon": box(1, 3, 3, 5), **stop}}}


@pytest.mark.parametrize("model", LEVELS)
def test_nobody_moves_before_their_start_and_a_long_wait_is_no_stall(model):
    frames = []
    late = quick(room(20, start_time=40), model, frames.append)
    waiting = [frame for frame in frames if frame.time <= 39.5]
    assert np.array_equal(waiting[0].position, waiting[-1].position)
    assert waiting[-1].people == pytest.approx(waiting[0].people)
    at_once = quick(room(20), model)
    assert time_out(late, 0.9) == pytest.approx(40 + time_out(at_once, 0.9), abs=2)


@pytest.mark.parametrize("model", ["kinetic", "hughes", "sfpe"])
def test_people_leave_at_the_rate_at_which_they_start(model):
    record = quick(room(30, start_time={"distribution": "uniform", "low": 10, "high": 70}), model)
    assert record["exits"]["door"]["flow"] == pytest.approx(0.5, rel=0.05)
    assert 70 < record["clear_time"] < 77


@pytest.mark.parametrize("model", LEVELS)
def test_two_servers_take_as_long_as_arithmetic_says(model):
    record = quick(with_desk(16, service_time=6, servers=2), model)
    assert record["outcome"] == "emptied"
    assert 48 < time_out(record, 0.95) < 48 + 10


@pytest.mark.parametrize("model", LEVELS)
def test_without_servers_all_are_served_at_once(model):
    record = quick(with_desk(12, service_time=35), model)
    assert time_out(record, 0.02) > 35 and record["clear_time"] < 35 + 20


@pytest.mark.parametrize("model", ["walker", "situated", "sfpe"])
def test_everybody_visits_the_stops_in_turn(model):
    corners = {"north": (0, 4, 1, 5), "south": (0, 0, 1, 1)}
    tables = room(4, via=["north", "south"], area=box(3, 1, 6, 4))
    tables["stops"] = {
        name: {"polygon": box(*at), "service_time": 1} for name, at in corners.items()
    }
    frames = []
    assert quick(tables, model, frames.append)["outcome"] == "emptied"
    for person in range(4):
        track = np.vstack([frame.position[frame.id == person] for frame in frames])
        near = (np.abs(track - (0.5, y)).max(axis=1) < 1 for y in (4.5, 0.5))
        north, south = (np.flatnonzero(at)[0] for at in near)
        assert north < south
    assert {int(group) for frame in frames for group in frame.group} == {0}


@pytest.mark.parametrize("model", LEVELS)
def test_people_wait_for_their_only_door_and_then_pass_at_its_capacity(model):
    tables = room(20)
    tables["exits"]["door"] |= {"closed": [[0, 40]], "capacity": 1}
    record = quick(tables, model)
    series = record["series"]
    assert np.interp(40, series["time"], series["exits"]["door"]) == 0
    assert record["outcome"] == "emptied" and record["clear_time"] == pytest.approx(60, abs=2)


@pytest.mark.parametrize("choice", ["quickest", "shortest"])
@pytest.mark.parametrize("model", LEVELS)
def test_people_go_elsewhere_when_their_door_closes(model, choice):
    tables = room(20, area=box(3, 0, 6, 5)) | {"routing": {"choice": choice}}
    tables["exits"]["door"]["closed"] = [[2, 150]]
    tables["exits"]["far"] = {"line": [[0, 2], [0, 3.5]]}
    record = quick(tables, model)
    assert record["clear_time"] < 30 and record["exits"]["far"]["count"] > 10
    assert record["exits"]["door"]["last_time"] <= 2.01


class Frozen(ParticleModel):
    def velocity(self, people, neighbours, walls):
        return np.zeros_like(people.position)


def test_a_true_stall_is_still_found_after_the_last_has_started():
    record = run(room(2, start_time=20), "frozen", kind=Frozen, time_step=0.1)
    assert record["outcome"] == "stalled"
    assert record["stall"]["time"] == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("model", ["kinetic", "hughes"])
def test_in_a_field_the_slow_set_the_last_exit(model):
    people = {"count": 1, "population": "imo", "area": box(0, 0, 0.5, 3)}
    tables = {"geometry": {"length": 20.25, "width": 3}, "groups": {"all": people}}
    record = quick(tables | {"run": {"duration": 100}}, model)
    speeds = named_population("imo").at(np.array([0.5, 0.02]))[:, 0]
    assert [time_out(record, 0.5), time_out(record, 0.98)] == pytest.approx(20 / speeds, rel=0.15)


def test_imos_passengers_have_the_mean_speed_of_its_table():
    women, men = (1.24, 0.95, 0.75, 0.57, 0.49), (1.48, 1.295, 1.12, 0.85, 0.73)
    mean = np.average([*women, *men], weights=2 * [7, 7, 16, 10, 10])
    assert named_population("imo").speeds[:, 0].mean() == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"distribution": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
        (
            {"distribution": "normal", "mean": 4, "deviation": 2, "high": 6},
            stats.truncnorm(-2, 1, 4, 2),
        ),
        ({"distribution": "exponential", "mean": 3, "shift": 1}, stats.expon(1, 3)),
        ({"distribution": "log-normal", "mu": 1, "sigma": 0.5}, stats.lognorm(0.5, scale=np.e)),
        ({"distribution": "gamma", "mean": 6, "deviation": 3}, stats.gamma(4, scale=1.5)),
        ({"distribution": "Weibull", "shape": 2, "scale": 5}, stats.rayleigh(scale=5 / 2**0.5)),
        ({"distribution": "loglogistic", "shape": 4, "scale": 3}, stats.burr12(4, 1, scale=3)),
    ],
)
def test_a_distribution_has_its_quantiles(keys, exact):
    table, shares = tabulate(DistributionKeys(**keys)), even_quantiles(200)
    assert table.at(shares) == pytest.approx(exact.ppf(shares), rel=1e-4)
    assert table.share_up_to(exact.median()) == pytest.approx(0.5, abs=1e-5)


def test_a_lognormal_time_has_the_mean_and_deviation_that_were_given():
    keys = DistributionKeys(distribution="lognormal", mean=30, deviation=10)
    sample = tabulate(keys).at(even_quantiles(100_000))
    assert [sample.mean(), sample.std()] == pytest.approx([30, 10], rel=1e-3)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("start_time", -1, "start_time: must be at least 0"),
        ("start_time", "soon", "start_time: must be a number"),
        ("start_time", {"distribution": "unifrom"}, "Did you mean 'uniform'"),
        ("start_time", {"distribution": "uniform", "low": 3}, "takes low and high"),
        ("start_time", {"distribution": "uniform", "low": 3, "hihg": 5}, "Did you mean 'high'"),
        ("start_time", {"distribution": "uniform", "low": 3, "high": 1}, "high: must be at least"),
        (
            "start_time",
            {"distribution": "gamma", "mean": 3},
            "shape and scale, or mean and deviation",
        ),
        ("start_time", {"distribution": "exponential", "mean": 1, "low": 99}, "hardly any"),
        ("free_speed", {"distribution": "normal", "mean": 1, "deviation": 1}, "Give it bounds"),
        ("population", "imo-passengers", "Valid choices: imo, imo-crew"),
        ("via", ["dsek"], "Did you mean 'desk'"),
    ],
)
def test_a_faulty_journey_is_refused_with_its_key(key, value, message):
    with pytest.raises(pedflow.InputError, match=f"groups.everyone.{key}") as refusal:
        pedflow.load(with_desk(5), {f"groups.everyone.{key}": value})
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("exits.door.closed", [[5, 2]], "end after they begin"),
        ("stops.desk.servers", 50, "have no room to serve 50"),
        ("stops.desk.polygon", box(1, 1, 3, 1.1), "leaves nobody room to stand"),
        ("stops.desk.storey", "ground", "there is no storey 'ground'"),
    ],
)
def test_a_faulty_stop_or_door_is_refused_with_its_key(key, value, message):
    with pytest.raises(pedflow.InputError, match=f"{key}.*{message}"):
        pedflow.load(with_desk(5), {key: value})


@pytest.mark.parametrize(("in_population", "gaps"), [(True, 2), (False, 1)])
def test_the_slow_walkers_of_a_population_keep_longer_time_gaps(in_population, gaps):
    half = {"distribution": "uniform", "low": 0.669, "high": 0.671} if in_population else 0.67
    simulation = start(room(5, free_speed=half), "walker", time_gap=0.8)
    assert simulation.crowd.own.time_gap == pytest.approx(0.8 * gaps, rel=0.01)
