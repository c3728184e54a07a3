"""Running the papers' studies, and writing down which claims hold."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from pedflow._base.display import Table
from pedflow._base.errors import InputError, suggest
from pedflow._files.output import prepare_folder, whole_files
from pedflow._files.text.toml_json import write_json
from pedflow._pages.sections import Section, write_study
from pedflow._runs.runner import Runner

from .claims import Claim, Finding
from .paper_cases import PaperCases

# Each name is also a module here, with a function `findings(cases)`.
PAPERS = {
    "hoogendoorn-bovy-2003": "Hoogendoorn and Bovy (2003)",
    "hoogendoorn-2007": "Hoogendoorn, Daamen, Campanella and Bovy (2007)",
    "rangel-huerta-2010": "Rangel-Huerta and Muñoz-Meléndez (2010)",
    "wang-2019": "Wang (2019)",
}
QUICK = "These are quick runs, too few and too short to judge a paper by."
_RULE = (
    "Brackets are 95 % intervals over the runs. A claim is reproduced if the whole interval meets "
    "its criterion, and not reproduced if none of it does. Otherwise it is undecided."
)


def choose_papers(names: Iterable[str]) -> list[str]:
    """Return the papers with these names, by default all. An author or a year may do."""
    chosen = set()
    for name in names:
        fitting = [paper for paper in PAPERS if f"-{name.lower()}-" in f"-{paper}-"]
        if len(fitting) != 1:
            raise InputError(f"'{name}' is not the name of one paper. {suggest(name, PAPERS)}")
        chosen.update(fitting)
    return [paper for paper in PAPERS if paper in chosen or not chosen]


def reproduce(
    names: Iterable[str], folder: Path, runner: Runner, quick: bool = False, seed: int | None = None
) -> list[dict[str, Any]]:
    """Write report.html, figures/ and claims.json, and return the entries of the last."""
    papers = choose_papers(names)
    prepare_folder(folder)
    cases = PaperCases(runner, quick, seed)
    found: dict[str, list[Finding]] = {
        paper: import_module(f"{__package__}.{paper.replace('-', '_')}").findings(cases)
        for paper in papers
    }
    claims: list[dict[str, Any]] = [
        {
            "paper": paper,
            "claim": claim.claim,
            "published": claim.published,
            "measured": claim.measured,
            "verdict": claim.verdict,
            "criterion": claim.criterion,
            "correction": _correction(claim),
            "quick": quick,
            "seed": seed,
        }
        for paper, findings in found.items()
        for finding in findings
        for claim in finding.claims
    ]
    rows = [[PAPERS[entry["paper"]], entry["claim"], entry["verdict"]] for entry in claims]
    sections = [Section("Verdicts", [_RULE, Table(["Paper", "Claim", "Verdict"], rows)])]
    sections += [_section(paper, each) for paper, findings in found.items() for each in findings]
    with whole_files(folder) as stage:
        write_json(stage / "claims.json", claims, indent=1)
        write_study(stage, "Which published claims hold", sections, [QUICK] * quick)
    return claims


def _correction(claim: Claim) -> str | None:
    """Return a claim's correction, marked as only tried unless the claim then holds."""
    if claim.holds or claim.correction is None:
        return claim.correction
    return f"Tried: {claim.correction}"


def _section(paper: str, finding: Finding) -> Section:
    columns = ["Claim", "Published", "Criterion", "Measured", "Verdict", "Correction"]
    rows = [
        [c.claim, c.published, c.criterion, c.measured, c.verdict, _correction(c) or "–"]
        for c in finding.claims
    ]
    table = Table(columns, rows).without_empty_columns()
    return Section(f"{PAPERS[paper]}: {finding.heading}", [*finding.evidence, table])
