from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pedflow
from pedflow._geometry.floor import build_floor
from pedflow.micro import Walker
from pedflow.micro._walker.equations import anticipated_position
from pedflow.micro._walker.traits import TRAITS, Population
from plain_walker import fast_acceleration, plain_acceleration
from scenarios import box, corridor, job, plan, room, run, start

VARIANTS = st.fixed_dictionaries(
    {
        "form": st.sampled_from(["radial", "paper"]),
        "strategy": st.sampled_from(["zero-acceleration", "non-cooperative", "cooperative"]),
        "distance": st.sampled_from(["gap", "centres"]),
        "contact": st.booleans(),
        "repulsion_in_contact": st.booleans(),
        "longitudinal_cost": st.sampled_from([0.5, 0.2, 0.9]),
        "field_of_view": st.sampled_from([360, 180, 70]),
        "look_ahead": st.sampled_from([0, 0.6]),
        "keep_right": st.sampled_from([0, 1.5, -1]),
        "caution": st.sampled_from([0, 0.2]),
        "time_gap": st.sampled_from([0, 0.5]),
        "lean_right": st.sampled_from([0, -0.3]),
        "squeezing": st.sampled_from([0, 0.4]),
        "route_gradient": st.booleans(),
        "discount_rate": st.floats(1, 10),
        "cooperation": st.floats(0, 0.5),
    }
)
SEEDS = st.integers(0, 10**6)
CROWD = corridor(0.8, two_way=True, length=8, width=3)


def positions(time=1.0, seed=0, **keys):
    return start(CROWD, "walker", seed, **keys).advance(time).position


@settings(max_examples=40)
@given(SEEDS, VARIANTS)
def test_any_mix_of_variants_equals_the_equations_as_written(seed, keys):
    rng = np.random.default_rng(seed)
    floor = build_floor(shapely.box(0, 0, 6, 3), (True, False))
    state = rng.uniform(0.01, 0.99, (22, 2)) * floor.size, *rng.normal(size=(2, 22, 2))
    traits = rng.uniform(0.5, 1.5, (22, 5)) * (1, 0.5, 4, 0.2, 0)
    keys |= {"spread": {"repulsion": 1}, "slope": rng.normal(size=(2, 2))}
    plain = plain_acceleration(floor, *state, traits, **keys)
    assert fast_acceleration(floor, *state, traits, **keys) == pytest.approx(plain, abs=1e-3)


@given(SEEDS)
@pytest.mark.parametrize(
    ("limit", "far"),
    [
        ({"reaction_time": 1e-9}, {"reaction_time": 0.3}),
        ({"estimation_error": 1e-12}, {"estimation_error": 0.2}),
        ({"control_error": 1e-12}, {"control_error": 0.5}),
        ({"strategy": "cooperative", "cooperation": 0}, {"cooperation": 0.3}),
        ({"strategy": "non-cooperative", "discount_rate": 1e6}, {"discount_rate": 2}),
    ],
    ids=["delay", "estimation", "control", "cooperation", "discounting"],
)
def test_each_variant_has_the_plain_walker_as_its_limit(limit, far, seed):
    plain = positions(seed=seed, soft_steps=1)
    assert positions(seed=seed, soft_steps=1, **limit) == pytest.approx(plain, abs=1e-6)
    assert positions(seed=seed, **limit | far) != pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize("anticipation", [True, False])
def test_delayed_walkers_follow_their_delay_equation_across_the_seam(anticipation):
    """Solved independently by the method of steps, with a delay for each walker."""
    keys = {"reaction_time": 0.3, "spread": {"reaction_time": 0.05, "free_speed": 0.3}}
    keys |= {"single_file": True, "anticipation": anticipation, "cutoff": 6, "time_step": 0.002}
    simulation = start(corridor(1, length=3, width=1), "walker", **keys)
    model, (free_speed, *_, delay) = Walker(**keys), simulation.crowd.own.traits.T
    pieces, first = [], np.concatenate([simulation.crowd.people.position[:, 0], np.zeros(3)])

    def earlier(time):
        return (pieces[int(time / 0.1)](time) if time > 0 else first).reshape(2, 3)

    def rate(time, state):
        a = (free_speed - state[3:]) / 0.5
        for p in range(3):
            x, v = earlier(time - delay[p])
            x = anticipated_position(model, x, v, delay[p])
            d = (x - x[p] + 3 * np.arange(-2, 3)[:, None]).ravel()
            a[p] -= np.sign(d) @ (
                4.2 * np.exp(-np.where(d > 0, 0.72, 1.5) * (abs(d) - 0.44) / 0.19)
            )
        return np.concatenate([state[3:], a])

    for k in range(40):
        span = k / 10, (k + 1) / 10
        begin = pieces[-1](span[0]) if pieces else first
        pieces.append(solve_ivp(rate, span, begin, dense_output=True, rtol=1e-8, atol=1e-9).sol)
    assert simulation.advance(4).velocity[:, 0] == pytest.approx(pieces[-1](4)[3:], abs=1e-4)


@pytest.mark.parametrize("time_step", [0.02, 0.005])
def test_a_control_error_gives_the_exact_variance_at_any_time_step(time_step):
    tables = corridor(0.2, length=100, width=100)
    tables["geometry"]["periodic"] = "xy"
    keys = {"repulsion": 0, "contact": False, "cutoff": 0.5, "time_step": time_step}
    frame = start(tables, "walker", control_error=0.8, error_time=2, **keys).advance(4)
    assert frame.velocity[:, 1].var() == pytest.approx((0.8 * 0.5) ** 2 * 2 / (2 + 0.5), rel=0.1)


def test_the_route_gradient_is_that_of_a_flow_towards_a_point():
    tables = plan(box(0, 0, 10, 10), [[10, 4.7], [10, 5.3]], count=1, area=box(4, 4, 6, 6))
    simulation = start(tables, "walker", route_gradient=True, discount_rate=2, wall_shyness=0.1)
    waypoints, slope = simulation._router.waypoints, simulation._dynamics.parameters.route_slope
    offset = (10, 5) - waypoints
    distance = np.hypot(*offset.T)
    sample = (distance > 3) & (distance < 4.5) & (offset[:, 1] > 1.5) & (offset[:, 0] > 1.5)
    e = offset[sample] / distance[sample, None]
    exact = (e[:, :, None] * e[:, None] - np.eye(2)) / distance[sample, None, None] / 2
    assert abs(slope[0, sample] - exact).mean() < 0.15 * abs(exact).mean()

    across = np.array([-1, 2]) / np.sqrt(5)  # the route, which leads from (6, 3) to the door

    def sideways(**keys):
        simulation = start(tables, "walker", wall_shyness=0.1, **keys)
        simulation.crowd.people.position[:] = 6, 3
        simulation.crowd.people.velocity[:] = across
        return simulation.advance(0.01).velocity[0] @ across - 1

    factor = 1 + simulation.crowd.own.traits[0, 0] / np.hypot(4, 2) / 2
    gain = sideways(route_gradient=True, discount_rate=2) / sideways()
    assert gain == pytest.approx(factor, abs=0.02)


@given(
    st.sampled_from(["normal", "lognormal", "uniform"]),
    st.lists(st.floats(0.05, 0.4), min_size=5, max_size=5),
    st.floats(-0.65, 0.65),
    st.floats(-0.65, 0.65),
)
def test_drawn_parameters_have_the_moments_and_correlations_asked_for(shape, spread, one, other):
    wanted = np.eye(5)
    wanted[0, 1] = wanted[1, 0] = one
    wanted[1, 3] = wanted[3, 1] = other
    asked = {"relaxation_time": {"free_speed": one, "repulsion_range": other}}
    rng = np.random.default_rng(1)
    drawn = Population(np.array(spread), asked, shape).draw(rng.random(200_000), rng)
    assert drawn.min() > 0
    assert drawn.mean(axis=0) == pytest.approx(1, abs=0.004)
    assert drawn.std(axis=0) == pytest.approx(spread, rel=0.01)
    assert np.corrcoef(drawn.T) == pytest.approx(wanted, abs=0.01)


def test_newcomers_are_drawn_like_the_starting_crowd():
    tables = room(20, door=[[6, 0], [6, 5]])
    tables["sources"] = {"in": {"group": "everyone", "line": [[0, 0], [0, 5]], "rate": 3}}
    simulation, seen = start(tables, "walker", spread={"repulsion": 1.5, "free_speed": 0.1}), {}
    for second in range(100):
        simulation.advance(second)
        seen |= dict(zip(simulation.crowd.people.id, simulation.crowd.own.traits, strict=True))
    traits = np.array(list(seen.values()))
    assert traits.mean(axis=0) == pytest.approx([1.34, 0.5, 4.2, 0.19, 0], rel=0.06)
    assert traits.std(axis=0) == pytest.approx([0.1, 0, 1.5, 0, 0], rel=0.12, abs=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"correlation": {"free_speed": {"repulsion": 0.9, "reaction_time": 0.9}}},
            "no crowd can have these correlations between free_speed, repulsion, reaction_time",
        ),
        ({"correlation": {"repulsion": {"repulsion": 0.5}}}, "correlation.repulsion.repulsion"),
        (
            {"correlation": {"repulsion": {"reaction_time": -1}}, "distribution": "lognormal"},
            "correlation.repulsion.reaction_time: lognormal",
        ),
        (
            {"spread": {}, "correlation": {"free_speed": {"repulsion": 0.5}}},
            "repulsion is the same",
        ),
        ({"spread": {"repulsion_range": 0.15}}, "spread.repulsion_range is so wide"),
        ({"spread": {"radius": 0.1}}, "spread.radius"),
    ],
)
def test_an_impossible_population_is_refused_by_name(keys, message):
    with pytest.raises(pedflow.InputError, match=message):
        start(
            CROWD, "walker", **{"spread": dict.fromkeys(TRAITS, 0.05), "reaction_time": 0.2} | keys
        )


def test_poisson_arrivals_vary_as_much_as_their_mean_and_reach_every_model():
    tables = room(0, door=[[6, 0], [6, 5]], duration=30)
    line = [[0, 0], [0, 5]]
    tables["sources"] = {
        "in": {"group": "everyone", "line": line, "rate": [[0, 1], [9, 0]], "arrivals": "poisson"}
    }
    first = job(tables, "walker")
    jobs = [replace(first, replica=r) for r in range(600)]
    counts = np.array([one.setup().sources[0].arrivals(np.inf) for one in jobs])
    assert (counts.mean(), counts.var()) == pytest.approx((9, 9), rel=0.15)
    for model in ("walker", "hughes"):
        record = run(tables, model, replica=3)
        assert record["outcome"] == "emptied"
        assert record["people"]["entered"] == pytest.approx(counts[3])
