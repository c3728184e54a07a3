import numpy as np
import pytest

import pedflow
from pedflow.modelling import Cells, Fields, Gates, Model
from scenarios import room


class Bathtub(Model):
    """One cell, which drains through the first exit."""

    half_life: float = 2.0
    counts: bool = True

    def start(self, setup, rng):
        return Draining(self, setup)


class Draining:
    def __init__(self, model, setup):
        self.model, self.people = model, setup.groups[0].people
        self.gates = Gates(setup, whole_people=False)
        self.cells = Cells(np.array([setup.floor.area.exterior.coords[:4]]))

    def advance(self, time):
        left = self.people * 0.5 ** (time / self.model.half_life)
        self.gates.exited[0] = (self.people - left) * self.model.counts
        density, east = left / self.cells.area[None], np.array([[[1.0, 0.0]]])
        return Fields(
            time=time,
            cells=self.cells,
            density=density,
            flux=density * east,
            direction=east,
            tally=self.gates.tally(time),
        )


def test_a_field_model_of_ones_own_is_swept_checked_and_reported(tmp_path):
    tables = room() | {"models": {"tub": {"kind": Bathtub, "half_life": 3}}}
    results = pedflow.compare(pedflow.load(tables, {"models.tub.counts": [True, False]}), workers=1)
    honest, leaky = results.runs
    assert honest["evacuation_time"] == pytest.approx(3 * np.log2(100), abs=0.01)
    assert leaky["outcome"] == "failed"
    results.save(tmp_path)
    again = pedflow.load(tmp_path / "results.json", {"models.tub.kind": Bathtub})
    assert pedflow.compare(again, workers=1).runs == results.runs
