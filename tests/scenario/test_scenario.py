import json

import ezdxf
import pytest
import shapely
from shapely.geometry import mapping

import pedflow
from pedflow._scenario.loading import load_sweep
from scenarios import box, corridor, plan, room

HALL = shapely.box(0, 0, 10, 8).difference(shapely.box(4, 3, 5, 5))


def floor_of(tables):
    return load_sweep(tables).first.setup().floor


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"crowd.densty": 1}, "crowd.densty: unknown key. Did you mean 'density'?"),
        ({"runs": {"duration": 1}}, "runs: unknown key. Did you mean 'run'?"),
        ({"models.huges": {}}, "models.huges: unknown model 'huges'. Did you mean 'hughes'?"),
        ({"models.mine": {"kind": "walkr"}}, "models.mine.kind: unknown model 'walkr'. Did you"),
        ({"models.hughes.law": "weidman"}, "models.hughes.law: cannot be 'weidman'. Did you mean"),
        ({"models.walker.radiuss": 1}, "models.walker.radiuss: unknown key. Did you mean 'radius'"),
        ({"groups.wset.share": [0, 1]}, "there is no group 'wset'. Did you mean 'west'?"),
        ({"geometry.width": -1}, "geometry.width: must be above 0, not -1"),
        ({"crowd.density": float("nan")}, "crowd.density: must be a finite number"),
        ({"run.duration": float("inf")}, "run.duration: must be a finite number"),
        ({"crowd.density": "2"}, "crowd.density: must be a number"),
        ({"crowd.density": True}, "crowd.density: must be a number"),
        ({"run.replicas": 1.5}, "run.replicas: must be a whole number"),
        ({"crowd.density": [1, 6]}, "crowd.density: 6 /m² is past crowd.jam_density. Use at most"),
        ({"crowd.density": []}, "crowd.density needs a list of values"),
        ({"crowd.density": [1, 1]}, "crowd.density lists 1 twice"),
        ({"crowd.density": 0}, "nobody to simulate"),
        ({"run.warmup": 30}, "run.warmup: 30 s leaves nothing of run.duration = 20 s"),
        ({"groups.east.direction": [0, 0]}, "groups.east.direction: must point somewhere"),
        ({"groups.east.direction": [0, 1]}, "groups.east.direction: [0, 1] leads into a wall"),
        ({"groups.east.direction": [1]}, "groups.east.direction: needs a pair"),
        ({"geometry.periodic": "z"}, "geometry.periodic: must be true, false"),
        ({"geometry.walkable": box(0, 0, 1, 1)}, "geometry: needs either length and width, or"),
        ({"measurements": "absent.csv"}, "measurements: absent.csv: cannot be read"),
        ({"run.replicas": 10**7}, "run.replicas: 40,000,000 runs"),
        ({"title.x": 1}, "title: must be text"),
    ],
)
def test_a_bad_key_is_named_with_a_remedy(changes, words):
    with pytest.raises(pedflow.InputError) as refusal:
        pedflow.load(corridor(), changes)
    assert words in str(refusal.value)


SEALED = (shapely.box(0, 0, 6, 5) | shapely.box(8, 0, 12, 5)).wkt


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"geometry.walkable": "POLYGON ((0 0, 6 5, 6 0, 0 5, 0 0))"}, "Self-intersection[3 2.5]"),
        ({"geometry.walkable": "POLYGON ((0 0, 6 0, 6 5"}, "geometry.walkable: not valid WKT"),
        ({"geometry.walkable": "POLYGON ((0 0, inf 0, 6 5, 0 0))"}, "must be a finite number"),
        ({"geometry.walkable": "LINESTRING (0 0, 1 1)"}, "holds no polygon"),
        ({"geometry.walkable": "absent.wkt"}, "geometry.walkable: absent.wkt: cannot be read"),
        ({"geometry.walkable": box(0, 0, 6000, 5000)}, "Is it in millimetres?"),
        ({"geometry.walkable": box(0, 0, 3000, 2000)}, "Is it in millimetres?"),
        ({"geometry.walkable": box(6.1, 50, 6.101, 50.001)}, "Is it in degrees"),
        ({"geometry.walkable": SEALED}, "the room around (10.0, 2.5) is sealed off"),
        ({"geometry.unit": "yard"}, "geometry.unit: cannot be 'yard'"),
        ({"exits.door.line": [[7, 2], [7, 3]]}, "exits.door.line: 1 m of it lie off the floor"),
        ({"exits.door.line": [[6, 2], [6, 2]]}, "exits.door.line: needs two different points"),
        ({"exits.twin": {"line": [[6, 2], [6, 3]]}}, "exits.twin.line opens no wall"),
        ({"groups.everyone.exits": ["dor"]}, "no exit 'dor'. Did you mean 'door'?"),
        (
            {"groups.everyone.count": 200},
            "groups.everyone.count: an area of 30 m² is too small for 200 people",
        ),
        ({"groups.everyone.area": box(9, 9, 10, 10)}, "groups.everyone.area lies off the floor"),
        ({"sources.s": {"group": "all", "line": [[0, 0], [0, 1]], "rate": 1}}, "no group 'all'"),
        (
            {"sources.s": {"group": "everyone", "line": [[0, 0], [0, 1]]}},
            "sources.s.rate is missing",
        ),
        ({"areas.a": {"polygon": box(9, 9, 10, 10)}}, "areas.a.polygon lies off the floor"),
        ({"lines.a": {"line": [[9, 9], [9, 10]]}}, "lines.a.line lies off the floor"),
        ({"crowd.density": [1, 2]}, "crowd.density changes nothing"),
        (
            {"geometry": {"walkable": "POLYGON ((0 0, 6 0, 6 5, 0 4, 0 0))", "periodic": True}},
            "do not match",
        ),
    ],
)
def test_a_bad_plan_is_named_with_a_remedy(changes, words):
    with pytest.raises(pedflow.InputError) as refusal:
        pedflow.load(room(), changes)
    assert words in str(refusal.value)


def test_broken_toml_names_the_file_and_the_line(tmp_path):
    (tmp_path / "case.toml").write_text("[run]\nduration = 1,5\n")
    with pytest.raises(pedflow.InputError, match=r"case.toml: not valid TOML.*line 2"):
        pedflow.load(tmp_path / "case.toml")


def test_a_list_makes_an_axis_and_a_single_value_fixes_it():
    changes = {"crowd.density": [1, 2], "groups.west.share": 1, "run.seed": [1, 2, 3]}
    tables = pedflow.load("corridor", changes | {"groups.east.direction": [-1, 0]}).to_dict()
    assert tables["sweep"] == {"crowd.density": [1, 2], "run.seed": [1, 2, 3]}
    assert tables["groups"]["west"]["share"] == 1
    assert tables["groups"]["east"]["direction"] == [-1, 0]


def test_shares_are_weights_and_whole_people_add_up():
    tables = corridor(1, length=10, width=1)
    tables["groups"] = {name: {"share": 5} for name in "abc"}
    groups = load_sweep(tables).first.setup().groups
    assert [group.count for group in groups] == [4, 3, 3]
    assert [group.people for group in groups] == pytest.approx([10 / 3] * 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_loads(tmp_path, encoding):
    lines = 'title = "Flur Süd"', "geometry = {length = 9, width = 2}", "groups.a = {}"
    text = "\r\n".join([*lines, "run.duration = 9"])
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    assert pedflow.load(tmp_path / "case.toml").title == "Flur Süd"


def write_dxf(path, units=4):
    drawing = ezdxf.new(units=units)
    space = drawing.modelspace()
    corners = [(0, 0), (10000, 0), (10000, 8000), (0, 8000)]
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        space.add_line(start, end, dxfattribs={"layer": "Walls"})
    pillar = [(4000, 3000), (5000, 3000), (5000, 5000), (4000, 5000)]
    space.add_lwpolyline(pillar, close=True, dxfattribs={"layer": "Walls"})
    space.add_line((0, -500), (10000, -500), dxfattribs={"layer": "Dimensions"})
    drawing.saveas(path)


@pytest.mark.parametrize("name", ["hall.wkt", "hall.geojson", "hall.dxf"])
def test_a_plan_comes_from_any_file_and_the_resolved_scenario_needs_none(tmp_path, name):
    (tmp_path / "hall.wkt").write_text(HALL.wkt)
    outlines = shapely.get_rings(HALL)  # the pillar is a feature of its own
    features = [
        {"type": "Feature", "geometry": mapping(shapely.Polygon(ring))} for ring in outlines
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (tmp_path / "hall.geojson").write_text(json.dumps(collection))
    write_dxf(tmp_path / "hall.dxf")
    (tmp_path / "points.csv").write_text("density,speed\n1,1.1\n")
    (tmp_path / "case.toml").write_text(
        f'measurements = "points.csv"\ngeometry = {{walkable = "{name}", layer = "walls"}}\n'
        "exits.door.line = [[0, 1], [0, 2]]\ngroups.all = {}\nrun.duration = 5\n"
    )
    resolved = json.loads(json.dumps(pedflow.load(tmp_path / "case.toml").to_dict()))
    assert floor_of(resolved).area.equals(HALL)
    assert resolved["measurements"] == [{"density": 1, "speed": 1.1, "credit": "points.csv"}]
    assert pedflow.load(resolved).to_dict() == resolved


def test_a_drawing_without_a_unit_is_refused(tmp_path):
    tables = plan(tmp_path / "hall.dxf", [[0, 1], [0, 2]])
    write_dxf(tmp_path / "hall.dxf", units=0)
    with pytest.raises(pedflow.InputError, match=r"Set geometry\.unit"):
        pedflow.load(tables)


def test_a_plan_in_millimetres_loads_with_its_unit():
    tables = room() | {"geometry": {"walkable": box(0, 0, 6000, 5000), "unit": "mm"}}
    assert floor_of(tables).area.area == pytest.approx(30)


def test_a_misspelt_group_in_an_axis_is_refused_and_a_new_group_is_not():
    tables = room() | {"groups": {"visitors": {"count": 10}}}
    with pytest.raises(pedflow.InputError, match=r"no group 'visitor'\. Did you mean 'visitors'"):
        pedflow.load(tables | {"sweep": {"groups.visitor.exits": [["door"]]}})
    for name in ("staff", "visitors2"):
        assert name in pedflow.load(tables, {f"groups.{name}.exits": ["door"]}).to_dict()["groups"]


def test_a_tiny_start_area_is_too_small_and_not_off_the_floor():
    with pytest.raises(pedflow.InputError, match="too small for 2 people"):
        pedflow.load(room(2, area=box(2, 2, 2.001, 2.001)))


def test_a_measured_point_that_was_not_steady_is_used_with_a_warning(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("density,speed,stationary\n1,1.1,True\n2,0.6,False\n")
    with pytest.warns(UserWarning, match="line 3: the crowd was not steady"):
        scenario = pedflow.load("corridor", {"measurements": str(path)})
    assert len(scenario.to_dict()["measurements"]) == 2
