"""The kernels, and a whole step of each back end, against the plain equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pedflow._physics.speed_laws import PowerLaw, TableLaw, Weidmann
from pedflow.continuum import _equations as plain
from pedflow.continuum import _flux, _transport
from pedflow.continuum._diffusion import Diffusion, diffuse
from pedflow.continuum._faces import DoorFaces, Faces
from pedflow.continuum._lengthwise import Lengthwise, diffuse_lengthwise
from scenarios import box, plan, start

JAM = 5.0
TWO_PEAKS = TableLaw(points=((0, 1.3), (1, 1.2), (2, 0.3), (3, 0.3), (JAM, 0)))
LAWS = {
    "weidmann": Weidmann(jam_density=JAM),
    "greenshields": PowerLaw(free_speed=1.2, jam_density=JAM),
    "two peaks": TWO_PEAKS,
}
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
seeds = st.integers(0, 10**6)


def close(expected, law=None):
    """Sampling finds an extremum of the flow less exactly where that is a kink."""
    return pytest.approx(expected, abs=1e-3 if law is TWO_PEAKS else 1e-6)


def random_densities(rng, groups, cells):
    """From empty to jammed, and some groups absent from some cells."""
    shares = rng.dirichlet(np.ones(groups), cells).T * (rng.random((groups, cells)) < 0.8)
    return np.ascontiguousarray(shares * rng.uniform(-0.5, JAM + 0.5, cells).clip(0, JAM))


def random_scheme(rng, law, groups, cells=8, faces=14, doors=4, order=1):
    """Any cells may be joined: the kernels know nothing of a grid."""
    a = rng.integers(cells, size=faces)
    b = (a + rng.integers(1, cells, faces)) % cells
    width, span = rng.uniform(0.1, 0.5, faces), rng.uniform(0.1, 0.5, (faces, 2))
    line = np.column_stack([rng.integers(cells, size=faces), a, b, rng.integers(cells, size=faces)])
    return _transport.Scheme(
        law=_flux.tabulate(law),
        faces=Faces(a.astype(np.uint32), b.astype(np.uint32), width, span, span, span / 2, width),
        doors=DoorFaces(
            cell=rng.integers(cells, size=doors),
            exit=np.arange(doors) % 2,
            open_width=rng.choice([0, 0.3, 0.5], (groups, doors)),
            span=np.zeros((doors, 2)),
            along=np.zeros((doors, 2)),
            freedom=rng.choice([0, 0.4], doors),
            exit_capacity=np.array([np.inf, 0.3]),
            exit_flow=float(rng.choice([np.inf, 1.0])),
        ),
        area=rng.uniform(0.5, 1, cells),
        speed_factor=rng.uniform(0.5, 1.5, groups),
        line=line.astype(np.uint32)[: faces * (order - 1)],
        step=0.1,
    )


@every_law
@given(a=st.floats(0, JAM), b=st.floats(0, JAM))
def test_the_flux_is_godunovs_even_where_the_flow_has_two_peaks(law, a, b):
    table, (q_a, q_b) = _flux.tabulate(law), plain.flow(law, np.array([a, b]))
    assert _flux.godunov_flux(table, a, q_a, b, q_b) == close(plain.godunov_flux(law, a, b), law)
    assert _flux.demand(table, a) == close(plain.demand(law, a), law)
    assert _flux.supply(table, np.array([b])) == close(plain.supply(law, np.array([b])), law)


def test_the_plain_flux_is_the_lesser_of_demand_and_supply_for_greenshields_law():
    law, total = PowerLaw(free_speed=1, jam_density=1), np.array([0.2, 0.9])
    assert plain.demand(law, total) == close([0.16, 0.25])
    assert plain.supply(law, total) == close([0.25, 0.09])
    assert plain.godunov_flux(law, total, total[::-1]) == close([0.09, 0.25])


@every_law
@given(seed=seeds, groups=st.integers(1, 3), order=st.sampled_from([1, 2]))
def test_the_kernels_of_a_step_follow_the_equations_and_keep_the_bounds(law, seed, groups, order):
    rng = np.random.default_rng(seed)
    scheme = _, faces, doors, area, speed_factor, line, step = random_scheme(
        rng, law, groups, order=order
    )
    density = random_densities(rng, groups, len(area))
    face_direction = rng.uniform(-0.5, 1, (groups, 2, len(faces.a))).clip(0)

    crowd = _transport.CellState(density.copy(), np.empty(len(area)), np.empty(len(area)))
    flows, scratch = _transport.allocate(scheme)
    _transport.update_total_and_speed(scheme.law, crowd)
    longest = _transport.find_flows(scheme, crowd, face_direction, np.empty((0, 0)), flows, scratch)
    dt, exited = min(longest, 1.0), np.zeros(2)
    _transport.euler_update(flows.gain, flows.loss, area, dt, crowd.density)
    _transport.count_exits(doors.exit, flows.outflow, dt, exited)

    second = (line, step) if order == 2 else None
    forth, back = plain.face_flows(law, faces, density, speed_factor, face_direction, second)
    outflow = plain.exit_outflow(law, doors, density, speed_factor)
    rates = plain.divergence(faces, area, forth - back), plain.exit_sink(doors, area, outflow)
    assert flows.net == close(forth - back, law)
    assert flows.outflow == close(outflow, law)
    assert crowd.density == close(plain.euler_step(density, *rates, dt), law)
    assert exited == close(dt * np.bincount(doors.exit, outflow.sum(axis=0)), law)
    assert crowd.density.min() >= -1e-12
    assert crowd.density.sum(axis=0).max() <= JAM + 1e-8


@given(seed=seeds, groups=st.integers(1, 3), footprint=st.sampled_from([0.0, 1 / JAM]))
def test_the_kernel_of_diffusion_follows_its_equation(seed, groups, footprint):
    rng = np.random.default_rng(seed)
    _, faces, _, area, *_ = random_scheme(rng, TWO_PEAKS, groups)
    density = random_densities(rng, groups, len(area))
    by_density = rng.uniform(0, 2, 5)
    factor = np.interp(footprint * density.sum(axis=0), np.linspace(0, 1, 5), by_density)
    expected = plain.diffusive_flow(
        faces, density, 0.05 * (factor[faces.a] + factor[faces.b]), footprint
    )
    later = plain.euler_step(density, plain.divergence(faces, area, expected), 0, 0.2)

    conductance, found = 0.1 * faces.width / faces.distance, np.zeros_like(expected)
    diffuse(Diffusion(faces, conductance, area, footprint, by_density), 0.2, density, found)
    assert found == close(expected)
    assert density == close(later)


@pytest.mark.parametrize("backend", ["grid", "fipy"])
def test_a_step_of_a_run_is_the_equations_in_their_order(backend):
    tables = plan(box(0, 0, 3, 2), [[3, 0.4], [3, 1.5]], count=5)
    tables["exits"]["door"]["capacity"] = 0.6
    tables["groups"]["slow"] = {"count": 5, "free_speed": 0.67}
    diffusion = 0.05 if backend == "grid" else 0  # FiPy's is implicit
    simulation = start(
        tables, "hughes", backend=backend, cell_size=0.5, diffusion=diffusion, order=1
    )
    law, (_, faces, doors, area, *_), dt = Weidmann(), simulation._scheme, 0.01
    simulation.state[:, 0] = density = random_densities(np.random.default_rng(0), 2, len(area))
    found = simulation.advance(dt).density

    speed_factor = np.array([1, 0.5])
    forth, back = plain.face_flows(law, faces, density, speed_factor, simulation._face_direction)
    sink = plain.exit_sink(doors, area, plain.exit_outflow(law, doors, density, speed_factor))
    moved = plain.euler_step(density, plain.divergence(faces, area, forth - back), sink, dt)
    spreading = plain.divergence(faces, area, plain.diffusive_flow(faces, moved, diffusion, 0))
    assert np.abs(moved - density).max() > 0.01
    assert found == close(plain.euler_step(moved, spreading, 0, dt))


@given(seed=seeds, groups=st.integers(1, 3), lateral=st.floats(0, 1))
def test_the_diffusion_along_routes_equals_the_plain_one(seed, groups, lateral):
    """The total density is linear, so that its gradient is known."""
    rng, law = np.random.default_rng(seed), LAWS["weidmann"]
    simulation = start(plan(box(0, 0, 1, 0.8), [[1, 0], [1, 0.8]], count=1), "hughes")
    scheme, grid = simulation._scheme._replace(law=_flux.tabulate(law)), simulation._grid
    gradient, faces = rng.uniform(-2, 2, 2), scheme.faces
    total = 2.5 + (grid.cells.centre - (0.5, 0.4)) @ gradient
    density = np.ascontiguousarray(rng.dirichlet(np.ones(groups), len(total)).T * total)
    angle = rng.uniform(0, 7) + rng.normal(0, 0.5, density.shape)
    direction = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    keys = Lengthwise(grid.faces.side // 2, np.array([0.2, 1.2]), lateral)
    factor, crowd = np.ones((groups, 2, len(faces.a))), (density, total, law.speed(total))
    share = diffuse_lengthwise(keys, scheme, _transport.CellState(*crowd), direction, factor)

    assert share == close(plain.isotropic_share(faces, density, direction, lateral))
    diffusion = (1 - share) * (0.2 + (total[faces.a] + total[faces.b]) / 2 / JAM)
    for way, (a, b) in enumerate([(faces.a, faces.b), (faces.b, faces.a)]):
        flux = plain.lengthwise_flux(law, total[a], total[b], direction[:, a] @ gradient, diffusion)
        assert factor[:, way] * plain.godunov_flux(law, total[a], total[b]) == close(flux)
