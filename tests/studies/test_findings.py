"""The sentences with which a report opens."""

from dataclasses import replace

import pedflow
from pedflow._studies.comparison.record import build_comparison
from pedflow._studies.comparison.report.findings import findings
from scenarios import corridor, room


def table(*speeds):
    points = [[0, 1.34], *zip((0.5, 1, 2), speeds, strict=True), [5.4, 0]]
    return {"kind": "hughes", "law": "table", "table": points}


def said(tables, agents=(), seconds=None, change=None):
    """Return the findings. Cheap fields stand in for `agents`, with any times or records."""
    found = pedflow.compare(pedflow.load(tables), workers=1)._comparison
    results = [
        replace(
            result,
            still={"particles": result.job.model in agents, "data": ""},
            seconds=(seconds or {}).get(result.job.model, 1),
            run=result.run | (change or {}).get(result.job.model, {}),
        )
        for result in found.results
    ]
    return findings(build_comparison(found.sweep, results))


def diagrams(**models):
    measured = [{"density": 1, "speed": 1.0}, {"density": 2, "speed": 0.6}]
    sweep = {"crowd.density": [0.5, 1, 2]}
    return corridor(length=8, width=2, duration=2) | {
        "models": models,
        "sweep": sweep,
        "measurements": measured,
    }


def test_it_says_where_diagrams_part_which_is_nearest_to_people_and_which_is_cheapest():
    models = diagrams(a=table(1.3, 1.0, 0.6), b=table(1.3, 1.05, 0.55), c=table(1.3, 0.95, 0.2))
    first, people, agents = said(models, agents=["a"], seconds={"a": 9, "b": 2, "c": 1})
    assert "The models a and b agree in speed to 0.05 m/s" in first
    two = diagrams(a=table(1.3, 1.0, 0.6), c=table(1.3, 0.95, 0.2))
    assert "agree to 0.13 m/s up to 1 /m²" in said(two, agents=["a"], seconds={"a": 9, "c": 1})[0]
    assert "at 2 /m², where people walk at 0.60 m/s in a and at 0.20 m/s in c" in first
    assert "Nearest to real people is a, with an RMSE of 0.00 m/s over 2 measured points" in first
    assert people.startswith("The models a and b keep within 10 % of the measured speeds.")
    assert agents == (
        "The model b keeps within 10 % of a. "
        "Of a and b, b is the cheaper: a run takes about 2 s, against 9 s for a."
    )


def test_a_list_of_models_is_not_repeated():
    alike = diagrams(**dict.fromkeys("abc", table(1.3, 1.0, 0.6)))
    _, people, agents = said(alike, agents=["a"], seconds={"a": 9, "b": 2, "c": 1})
    assert people.startswith("All models keep within 10 % of the measured speeds. Of these, c is")
    assert agents.startswith("The models b and c keep within 10 % of a. Of these and a, c is")


def test_all_models_are_not_said_to_agree_if_one_failed():
    alike = diagrams(**dict.fromkeys("abc", table(1.3, 1.0, 0.6)))
    lines = said(alike, change={"c": {"outcome": "failed", "error": "It broke."}})
    assert any(line.startswith("The models a and b keep within 10 % of the") for line in lines)


def test_it_says_so_if_no_level_is_good_enough():
    lines = said(diagrams(a=table(1.3, 1.3, 1.2), b=table(1.0, 0.7, 0.3)), agents=["a"])
    assert lines[1].startswith(
        "No model keeps within 10 % of the measured speeds. The nearest is b"
    )
    assert lines[2].startswith("No coarser level keeps within 10 % of a.")


def evacuation():
    return room(10) | {"models": {"a": {"kind": "hughes"}, "b": {"kind": "hughes"}}}


def test_evacuations_are_compared_by_their_times():
    times = {"a": {"evacuation_time": 40}, "b": {"evacuation_time": 30}}
    first, advice, use = said(evacuation(), agents=["a"], change=times)
    assert use == "So use a model of single people here."
    assert "30 s in b, and 40 s in a. So the models differ by 25 %" in first
    assert advice == "No coarser level keeps within 10 % of a. The nearest is b, at 25 %."


def test_a_stalled_model_has_no_time_and_is_never_advised():
    stalled = {"b": {"outcome": "stalled", "evacuation_time": None}}
    first, advice, _ = said(evacuation(), agents=["a"], change=stalled)
    assert first.endswith("In 1 of 1 runs, b stalled.")
    assert advice == "No coarser level keeps within 10 % of a."


def test_a_gap_just_beyond_the_margin_is_not_rounded_onto_it():
    times = {"a": {"evacuation_time": 100}, "b": {"evacuation_time": 89.75}}
    assert "The nearest is b, at 10.3 %." in said(evacuation(), agents=["a"], change=times)[1]


def test_it_says_how_far_single_people_differ_and_that_one_run_may_be_chance():
    tables = room(10) | {"models": {"a": {"kind": "situated"}, "b": {"kind": "hughes"}}}
    times = {"a": {"evacuation_time": 40}, "b": {"evacuation_time": 30}}
    first, among = said(tables, agents=["a", "b"], change=times)
    assert "There is only one run of a, so" in first
    assert "differ among themselves by up to 25 %" in among


def test_it_gives_the_verdict_that_was_asked_for_and_says_if_no_measurement_is_in_reach():
    tables = corridor(length=8, width=2, duration=1) | {
        "models": {"hughes": {}},
        "sweep": {"crowd.density": [3, 3.5, 4, 4.5, 4.75, 5, 5.25, 5.375]},
        "measurements": [{"density": 1, "speed": 1.0}],
        "exponents": {"rounds": 0},
    }
    (line,) = findings(pedflow.compare(pedflow.load(tables), workers=1)._comparison)
    assert "No measured point lies among the densities that were run." in line
    assert line.endswith("is continuous for hughes (β = 1.00, put in).")
