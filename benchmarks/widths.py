"""Prints the tables of docs/hierarchy.md on a passage's flow, by its width and by the cell size.

python -m benchmarks.widths
"""

import numpy as np
from shapely import LineString, box
from shapely.affinity import rotate

import pedflow

from .turning import MODELS

WIDTHS = 0.7, 0.9, 1.1, 1.3, 1.5, 1.75, 2, 2.25, 2.5
CELLS = 0.4, 0.2, 0.1


def flow(width, model, replicas):
    """The mean flow through a passage 2 m long, which is turned by 20°."""
    hall, passage = box(0, 0, 6, 6), box(6, 3 - width / 2, 8, 3 + width / 2)
    shapes = hall | passage | box(8, 0, 10, 6), LineString([(10, 0), (10, 6)]), hall
    floor, end, start = (rotate(shape, 20, (0, 0)).wkt for shape in shapes)
    tables = {
        "geometry": {"walkable": floor},
        "exits": {"end": {"line": end}},
        "groups": {"all": {"count": 60, "area": start}},
        "run": {"duration": 200, "replicas": replicas},
        "models": {"model": model},
    }
    runs = pedflow.compare(pedflow.load(tables)).runs
    return np.mean([run["exits"]["end"]["flow"] or np.nan for run in runs])


def main():
    print("| Width, m |", " | ".join(map(str, WIDTHS)), "|\n" + "|---" * (1 + len(WIDTHS)) + "|")
    for name, model in MODELS.items():
        print(f"| {name} |", " | ".join(f"{flow(w, *model):.2f}" for w in WIDTHS), "|", flush=True)
    print(
        "\n| Cell, m |", " | ".join(map(str, CELLS)), "| Last change | Order |\n" + "|---" * 6 + "|"
    )
    for name, (model, _) in MODELS.items():
        if model["kind"] in ("kinetic", "hughes"):
            a, b, c = (flow(1.3, model | {"cell_size": size}, 1) for size in CELLS)
            order = np.log2((a - b) / (b - c)) if (a - b) / (b - c) > 1 else np.nan
            print(f"| {name} | {a:.3f} | {b:.3f} | {c:.3f} | {c / b - 1:+.1%} | {order:.1f} |")


if __name__ == "__main__":
    main()
