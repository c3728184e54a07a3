"""`pedflow plan`, and its page in a real browser."""

import json
import tomllib

import ezdxf
import pytest
import shapely
from playwright.sync_api import expect
from shapely import box
from typer.testing import CliRunner

import pedflow
from drawings import add_outline, office
from pedflow._cli import app
from pedflow._scenario.loading import load_sweep

HOSTILE = '</script><img src=x onerror="throw 1"> $\\frac{$ [red]'


def plan(file, *flags):
    arguments = ["plan", str(file), "--out", str(file.parent), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    floor = office(folder / "office.dxf")
    return folder, floor, json.loads(plan(folder / "office.dxf", "--json"))


def click(page, *points, tool=None):
    """Click where points of the plan, in metres, are on the screen."""
    if tool:
        page.get_by_role("button", name=tool, exact=True).click()
    on_screen = """([x, y]) => {
        const matrix = document.getElementById("sheet").getScreenCTM();
        const point = new DOMPoint(x - data.origin[0], data.origin[1] - y).matrixTransform(matrix);
        return [point.x, point.y];
    }"""
    for point in points:
        page.mouse.click(*page.evaluate(on_screen, point))


def saved(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the scenario").click()
    return tomllib.loads(download.value.path().read_text("utf-8"))


def test_the_command_accounts_for_every_layer(drawn):
    folder, floor, found = drawn
    assert found["area"] == pytest.approx(floor.area, abs=0.1)
    assert shapely.from_wkt(found["walkable"]).symmetric_difference(floor).area < 0.1
    layers = {layer["name"]: layer for layer in found["layers"]}
    assert (layers["I-FURN"]["wall"], layers["S-COLS"]["wall"], len(layers)) == (36, 3, 9)
    assert layers["Demolished"]["left_out"] == {"not shown in CAD": 1}
    assert len(found["doorways"]) == 2 and "'S-GRID'" in " ".join(found["warnings"])
    assert (folder / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_names_its_own_flags(tmp_path):
    drawing = ezdxf.new(units=0)
    add_outline(drawing.modelspace(), box(0, 0, 9000, 8000), layer="shell")
    add_outline(drawing.modelspace(), box(1000, 1000, 2000, 2000), layer="stand")
    drawing.saveas(file := tmp_path / "hall.dxf")
    with pytest.raises(pedflow.InputError, match=r"measures 9000 × 8000\. Set --unit"):
        plan(file)
    with pytest.raises(pedflow.InputError, match=r"hall\.dxf: .* set --unit mm"):
        plan(file, "--unit", "m")
    assert "72 m² walkable" in plan(file, "--unit", "mm", "--layer", "shell")


def test_an_office_is_clicked_into_a_scenario_that_four_models_empty(drawn, page):
    page.goto((drawn[0] / "plan.html").as_uri())
    expect(page.locator("#save")).to_be_disabled()
    click(page, (-0.3, 8), (24.3, 4))  # the two openings
    click(page, (18, -0.4), (19.2, 0.1))  # near a wall
    click(page, (0, 0), (23.9, 14), (0, 0), tool="Start area")
    page.fill("input[name=count]", "12")
    click(page, (24.1, 7), (23.9, 8.5), tool="Source")
    page.fill("input[name=until]", "3")
    click(page, (1, 7.05), (1, 8.95), tool="Measuring line")
    click(page, (22, 2.5), (24, 2.5), (23, 5.5), (22, 2.5), tool="Measuring area")
    expect(page.locator("#scenario")).to_contain_text("replicas = 4")
    page.fill("#replicas", "1")
    tables = saved(page)
    lines = [shapely.LineString(table["line"]).bounds for table in tables["exits"].values()]
    assert lines[:2] == [(-0.3, 7.3, -0.3, 8.7), (24.3, 3, 24.3, 4.8)]
    assert lines[2][1::2] == (0, 0) and lines[2][::2] == pytest.approx((18, 19.2), abs=0.05)
    with pytest.warns(UserWarning, match=r"9.1 m² around \(23.1, 11.6\)"):
        results = pedflow.compare(pedflow.load(tables, {"run.frame_interval": 1}), workers=1)
    assert [run["outcome"] for run in results.runs] == ["emptied"] * 4
    for run in results.runs:
        assert sum(exit["count"] for exit in run["exits"].values()) == pytest.approx(15, abs=0.2)


def test_the_page_says_what_would_not_run(drawn, page):
    page.goto((drawn[0] / "plan.html").as_uri())
    for points, words in [
        ([(7, 8), (7, 11)], "passes through a wall"),
        ([(18, 0), (18.3, 0)], "narrower than a person"),
        ([(24.3, 4), (24.3, 4)], "an exit there already"),
    ]:
        click(page, *points)
        expect(page.locator("#hint")).to_contain_text(words)
    page.fill("#everyone", "5000")
    expect(page.locator("#problems")).to_contain_text("room for about")
    click(page, (22.5, 10), (23.5, 13), (22.5, 10), tool="Start area")  # the closet
    expect(page.locator("#problems")).to_contain_text("group 1: much of it has no way to an exit")
    expect(page.locator("#save")).to_be_disabled()
    page.get_by_role("button", name="Remove group 1").click()
    page.fill("#everyone", "50")
    assert saved(page)["groups"] == {"everyone": {"count": 50}}


def test_names_stay_text_and_a_distant_plan_keeps_its_place(page, tmp_path):
    x, y = 500000, 5600000
    shapes = {HOSTILE: box(x, y, x + 12, y + 6), "exits": box(x + 11, y, x + 12, y + 2)}
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": {"layer": layer}}
        for layer, shape in shapes.items()
    ]
    file = tmp_path / "it's <b> & $x$.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert HOSTILE in plan(file)
    page.goto((tmp_path / "plan.html").as_uri())
    expect(page.locator("h1")).to_have_text(file.name)
    expect(page.locator("td").first).to_have_text(HOSTILE)
    page.click("#zoom-out")
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(440, 420)  # which drags the plan, and places nothing
    page.mouse.up()
    click(page, (x, y + 2), (x, y + 4))
    page.get_by_label("Exit: name").last.fill(HOSTILE)
    exits = load_sweep(saved(page)).first.setup().floor.exits
    assert [exit.name for exit in exits] == ["exit", HOSTILE]
    assert exits[1].line.bounds == pytest.approx((x, y + 2, x, y + 4), abs=0.05)
