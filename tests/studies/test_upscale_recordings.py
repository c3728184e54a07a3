"""A closure from recorded trajectories."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

import pedflow
from pedflow import InputError
from pedflow._scenario.studies import Recording
from pedflow._studies.upscaling import derivation
from pedflow._studies.upscaling.encounters import measure_states
from pedflow._studies.upscaling.recorded import count_recording
from scenarios import corridor, run

FREE_SPEED, JAM_DENSITY, CELL = 1.25, 4.0, 0.5
AREA = shapely.box(0, 0, 6, 3)
STRAIGHT = 1


def march(path, occupancy, speed, *, against=0, drift=0.0, angle=0.0, fps=10, seconds=40):
    """Write people who keep to cells drawn at random. The first `against` lanes walk backwards."""
    column, lane = np.divmod(np.flatnonzero(np.random.default_rng(2).random(3000) < occupancy), 6)
    sign = np.where(lane < against, -1, 1)[:, None]
    time = np.arange(seconds * fps) / fps
    x = (column[:, None] - 250 + 0.5) * CELL + sign * speed * time
    y = (lane[:, None] + 0.5) * CELL + drift * (x - 3)
    person, frame = np.nonzero((x > -4) & (x < 14))
    place = (x + 1j * y)[person, frame] * np.exp(1j * np.radians(angle))
    rows = np.column_stack([person, frame, place.real, place.imag])
    np.savetxt(path, rows, fmt=["%d", "%d", "%.4f", "%.4f"])
    area = rotate(AREA, angle, origin=(0, 0)).wkt
    return {"file": str(path), "area": area, "fps": fps, "unit": "m"}


def count(keys):
    rng = np.random.default_rng(0)
    return count_recording(Recording(**keys), Path(), FREE_SPEED, JAM_DENSITY, rng)


@pytest.mark.parametrize(("angle", "fps"), [(0, 10), (90, 7), (217, 2)])
def test_people_placed_at_random_show_their_speed_and_molecular_chaos(tmp_path, angle, fps):
    crowd = count(march(tmp_path / "a.txt", 0.4, 1.0, angle=angle, fps=fps, seconds=100))
    assert (crowd.speed, crowd.width, crowd.counterflow) == pytest.approx((1, 3, 0), abs=1e-3)
    assert crowd.density == pytest.approx(0.4 * JAM_DENSITY, rel=0.1)
    (state,) = measure_states(crowd.counts, crowd.corridor, crowd.density, 0)
    assert state.own[STRAIGHT][1:5] == pytest.approx([1 / FREE_SPEED] * 4, abs=0.01)
    assert state.same_way[STRAIGHT][:3] == pytest.approx([1] * 3, abs=0.25)
    assert state.dispersion == (0, 0)


@pytest.mark.parametrize("angle", [0, 90, 180, 250])
def test_left_stays_left_however_the_corridor_lies(tmp_path, angle):
    crowd = count(march(tmp_path / "a.txt", 0.3, 1.0, drift=0.03, angle=angle))
    right, _, left = crowd.counts.first.sum(axis=(0, 1, 3, 4))
    assert right == 0 < left


def test_the_smaller_stream_is_the_counterflow(tmp_path):
    crowd = count(march(tmp_path / "a.txt", 0.5, 0.5, against=4))
    assert crowd.counterflow == pytest.approx(1 / 3, abs=0.07)
    assert crowd.speed == pytest.approx(0.5, abs=1e-3)


def test_frames_that_the_cameras_lost_do_not_thin_the_crowd(tmp_path):
    keys = march(tmp_path / "a.txt", 0.5, 0.5)
    whole, rows = count(keys), np.loadtxt(keys["file"])
    kept = rows[(rows[:, 1] < 100) | (rows[:, 1] > 250)]
    np.savetxt(keys["file"], kept, fmt=["%d", "%d", "%.4f", "%.4f"])
    assert count(keys).density == pytest.approx(whole.density, rel=0.1)


def scenario(tmp_path, **changes):
    recordings = {
        "sparse": march(tmp_path / "sparse.txt", 0.2, 1.1),
        "dense": march(tmp_path / "dense.txt", 0.5, 0.5) | changes,
    }
    crowd = {"free_speed": FREE_SPEED, "jam_density": JAM_DENSITY, "density": 1}
    return corridor() | {"crowd": crowd, "upscale": {"recordings": recordings}}


def test_the_derived_levels_walk_like_the_recorded_people(tmp_path, monkeypatch):
    monkeypatch.setattr(derivation, "_LAW_INTERVALS", 10)
    monkeypatch.setattr(derivation, "_LANES", (3,))
    monkeypatch.setattr("pedflow._studies.upscaling.waves._IN_CORRIDOR", 30)
    pedflow.upscale(pedflow.load(scenario(tmp_path)), workers=1).save(tmp_path)
    found = json.loads((tmp_path / "upscaling.json").read_text("utf-8"))
    for recording, speed in zip(found["recordings"], (1.1, 0.5), strict=True):
        assert list(recording["speeds"].values()) == pytest.approx([speed] * 3, abs=0.05)
    assert "real people" in (tmp_path / "report.html").read_text("utf-8")
    # The closure brings the free speed and the jam density with which it was counted.
    again = run(corridor(0.8, duration=10), "kinetic", closure=tmp_path / "closure.toml")
    assert again["speed"] == pytest.approx(1.1, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"file": "missing.txt"}, "cannot be read"),
        ({"area": "POLYGON ((0 0, 6 0, 0 3, 0 0))"}, "must be a rectangle"),
        ({"area": "0 0 6 3"}, "POLYGON"),
        ({"area": shapely.box(0, 0, 6, 1).wkt}, "three people abreast"),
        ({"area": shapely.box(50, 0, 56, 3).wkt}, "too few people"),
        ({"area": rotate(AREA, 45).wkt}, "straight corridor"),
        ({"frames": [900, 1000]}, "too few people"),
        ({"frames": [200, 100]}, "too few people"),
        ({"fps": 1e-9}, "too long"),
        ({"unit": "yard"}, "cannot be 'yard'"),
    ],
)
def test_a_bad_recording_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"upscale.recordings.dense: .*{message}"):
        pedflow.upscale(pedflow.load(scenario(tmp_path, **changes)))


def test_one_recording_makes_no_diagram(tmp_path):
    tables = scenario(tmp_path)
    del tables["upscale"]["recordings"]["dense"]
    with pytest.raises(InputError, match="two densities or more"):
        pedflow.upscale(pedflow.load(tables))
