"""Each lesson runs in a real kernel, and what its prose says must hold of what it computed."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

import pedflow
from scenarios import ROOT


def number(lesson):
    return lesson.name.partition("-")[0]


LESSONS = sorted((ROOT / "lessons").glob("*.ipynb"), key=lambda lesson: int(number(lesson)))

# One condition a line, on the lesson's own variables. If one fails, the prose needs rewriting.
CLAIMS = {
    "1": """
        speed.min() < -0.5 and abs(period / predicted - 1) < 0.01 and abs(decay - 1) < 0.02
        reversals["plain"] > 5 and reversals["damped"] == reversals["adaptive"] == 0
        abs(gap[-1] - 0.6) < 0.005
        spread["plain"][-1] > 1000 * max(spread["adaptive"])
        0.08 < critical < 0.12 and smallest == np.ceil(estimate) and abs(order - 2) < 0.1
        steps_back(relaxation_time=1.3 * critical) > steps_back(relaxation_time=0.9 * critical)
    """,
    "2": """
        miss["fitted"] < miss["walker"] and real_capacity > 1.5
        abs(found.classic_density - found.voronoi_density) < 0.1
        found.sd["classic_density"] > 1.5 * found.sd["voronoi_density"]
        all(packed > 1.33 * best for best, packed in minutes.values())
        (np.diff([diagram["capacity"] for diagram in varied]) < -0.1).all()
        np.ptp([diagram["points"][0]["speed"] for diagram in varied]) < 0.05
        [run["speed"] > 0.8 for run in opposed.runs] == [False, False, True, True]
    """,
    "3": """
        next(d["value"] for d in results.distances if "(Weidmann)" in d["between"]) < 0.05
        films[0.5][-1].progress.mean() > 0.9 and films[1.0][-1].progress.mean() < 0.1
        lanes["published"][0] < 0.3 and lanes["keep right"][0] < 0.3
        lanes["squeezing"][0] > 0.8 and lanes["squeezing"][1] < 0.1
        lanes["both"][0] > 0.8 and lanes["both"][1] > 0.5
        np.ptp(speeds[3:5]) > 0.6 and speeds[0].min() > 1 and speeds[-1].mean() < 0.2
        0 < max(orders["published"]) < 0.2 and min(orders["both"]) > 0.3
        pushy[0] > pushy[0.2] > pushy[0.5]
    """,
    "4": """
        abs(computed - on_paper).max() < 1e-4
        activity["chaos"][1] > 3 * activity["agents"][1] and ahead[0.5] < 0.4 < 0.9 < ahead[2]
        error["derived"] < 0.04 < 0.15 < error["chaos"]
        abs(estimate - activity["chaos"]).max() < 0.08 and needed[0.5] < needed[3] / 2
        two_way["agents"] < 0.3 and two_way["derived"] < 0.3
        two_way["chaos"] > 0.55 and two_way["quiet"] > 0.55
    """,
    "5": """
        gap["derived law"] < min(0.12, gap["Greenshields' law"] / 2)
        60 < evacuation.runs[0]["exits"]["far"]["count"] < 85
        55 < evacuation.runs[1]["exits"]["far"]["count"] < 85
        abs(edge - back) < 0.3 and 0.8 < order < 1.3 and errors[1] < 0.03
        abs(run["evacuation_time"] / estimate - 1) < 0.04
    """,
    "6": """
        fit.verdict == "continuous" and abs(fit.exponent - 0.5) < 0.01
        min(r2 for _, r2 in [*guesses.values(), smooth]) > 0.97
        guesses[0.45][0] > 2 * guesses[0.52][0] and no_transition.verdict == "crossover"
        agents.verdict == "discontinuous" and np.ptp(single, axis=1).max() > 0.9
        np.histogram(single[3:8], [-1, 0.35, 0.75, 2])[0].argmin() == 1
        threshold(jammed[10.75, 60]) > threshold(jammed[43, 60]) + 0.05
        threshold(jammed[10.75, 60]) > threshold(jammed[10.75, 480]) + 0.05
        abs(exponents[2] - 1) < 0.01 and abs(exponents[4] - 0.25) < 0.01 and reach < 1e-3
        np.ptp(rough.interval) > 10 * np.ptp(fit.interval)
        min(slopes.values()) < 0.65 and max(slopes.values()) > max(0.65, 2 * min(slopes.values()))
    """,
    "7": """
        abs(out["hughes"][0] / out["situated"].mean() - 1) < 0.05
        np.ptp(out["hughes"]) == np.ptp(out["kinetic"]) == 0 < scatter
        max(speed["situated"], speed["kinetic"]) < 0.3 < 0.6 < speed["hughes"]
        all(abs(speed[model] - 1.03) < 0.15 for model in presets)
        gap < 0.1 and np.ptp(means) < 0.13 * means.mean()
        0.68 < means.mean() / out["situated"].mean() < 0.82
        flows[0][-1] > 1.15 * flows[0][0] and (flows[0] / widths).min() > 2.5
        np.ptp(flows[1] / widths) < 0.03
    """,
    "8": """
        abs(results.diagrams[2]["capacity"] / (1.34 * 5.4 / 4) - 1) < 0.05
        min(gaps, key=gaps.get) > 0.35 and complaint.startswith("free_speed")
        final_speed[False] > 1.5 * final_speed[True]
    """,
    "9": """
        0.3 < np.sqrt(np.mean(np.square(misses))) < 2.2
        abs(flow_from_states(6, 0.3, 0.6) - exact_flow(6, 0.3, 0.6)) < 1e-12
        abs(flow_from_states(6, 1, 1) - 8 / 26) + abs(exact_flow(100, 1, 1) - 102 / 402) < 1e-12
        all(abs(measured[b, 72] - long_passage(rates, b)).mean() < 0.03 for b in (0.25, 0.75))
        np.diff(measured[0.25, 72]).max() > max(0.2, np.diff(measured[0.25, 8]).max())
        np.diff(measured[0.75, 72]).max() < 0.15
        jump.verdict == "discontinuous" and abs(jump.critical_density - 0.25) < 0.001
        border.verdict == "continuous" and abs(border.critical_density - 0.5) < 0.001
        abs(border.exponent - 1) < 0.01 and gaps[2] < min(gaps[1.5], gaps[3]) / 3
        filling[0.2].std() > 2 * filling[0.8].std() and abs(filling[0.2].mean() - 0.5) < 0.1
        kink.verdict == "continuous" and abs(kink.exponent - 1) < 0.02
    """,
    "10": """
        -0.42 < error["published"].mean() < -0.25 and abs(error["fitted"]).mean() < 0.13
        (flows["published"].std(axis=1) < 0.15 * measured).all() and 0.03 < noise_floor < 0.07
        rmse(laws[4], seen) < 1e-9 < rmse(laws[3], unseen) < rmse(laws[4], unseen)
        laws[4](3.5) > laws[4](3) and on_unseen < on_seen + 0.03 and error["fitted"][0] > 0.08
        min(left_out, key=left_out.get) <= 3 and left_out[7] > 1 and abs(faster / 2.76 - 1) < 0.25
    """,
}


def marked(path):
    marks = [pytest.mark.slow] if number(path) in ("4", "6", "7", "8") else []
    return pytest.param(path, id=path.stem, marks=marks)


@pytest.mark.parametrize("path", [marked(path) for path in LESSONS])
def test_a_lesson_runs_and_bears_out_its_prose(path, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would cost more than the runs
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    claims = [line.strip() for line in CLAIMS[number(path)].strip().splitlines()]
    check = f"false = [claim for claim in {claims!r} if not eval(claim)]\nassert not false, false"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    NotebookClient(notebook, timeout=900).execute(cwd=tmp_path)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]


def test_lessons_hold_no_outputs_and_use_only_public_names():
    assert [number(path) for path in LESSONS] == list(CLAIMS)
    for path in LESSONS:
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            assert (cell.outputs, cell.execution_count) == ([], None)
            assert not re.search(r"\._[a-z]", cell.source)
            assert set(re.findall(r"\bpedflow\.(\w+)\(", cell.source)) <= set(pedflow.__all__)
