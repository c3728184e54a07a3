"""A quick random model that notes each of its runs, and misbehaves when it is told to."""

import os
import signal
import time
from pathlib import Path
from typing import Literal

import numpy as np

from pedflow.modelling import InputError, Model, Particles


class Faulty(Model):
    diary: str  # a folder, which gets a file for each run that is begun
    fault: Literal["refuse", "raise", "open", "exit", "die", "die once", "wait"] | None = None
    at: int = 0  # with so many people

    def start(self, setup, rng):
        people = setup.groups[0].count
        fault = self.fault if people == self.at else None
        if fault == "refuse":
            raise InputError("not with these.")
        return Walk(Path(self.diary), fault, people, rng.random())


class Walk:
    def __init__(self, diary, fault, people, speed):
        self.diary, self.fault, self.people, self.speed = diary, fault, people, speed

    def advance(self, now):
        if now == 1:  # later than any check
            first = not any(self.diary.glob(f"{self.people}-*"))
            (self.diary / f"{self.people}-{os.getpid()}-{time.time_ns()}").touch()
            if self.fault == "die" or (self.fault == "die once" and first):
                os.kill(os.getpid(), signal.SIGKILL)
            if self.fault == "raise":
                raise ZeroDivisionError("as told")
            if self.fault == "open":
                (self.diary / "absent").read_text()
            if self.fault == "exit":
                raise SystemExit("as told")
            while self.fault == "wait" and not self.diary.with_name("go").exists():
                time.sleep(0.05)
        ahead = np.tile([1.0, 0.0], (self.people, 1))
        return Particles(
            time=now,
            id=np.arange(self.people),
            group=np.zeros(self.people, int),
            position=0.5 + now * self.speed * ahead,
            velocity=self.speed * ahead,
            direction=ahead,
        )


def tables(diary, people=(1, 2, 3, 4), replicas=2, **keys):
    diary.mkdir(exist_ok=True)
    return {
        "geometry": {"length": 5, "width": 2, "periodic": True},
        "groups": {"east": {}},
        "run": {"duration": 1, "frame_interval": 0.5, "replicas": replicas},
        "sweep": {"crowd.density": [number / 10 for number in people]},
        "models": {"faulty": {"kind": Faulty, "diary": str(diary), **keys}},
    }


def begun(diary):
    """The number of people in each run since the last look."""
    notes = list(diary.iterdir())
    for note in notes:
        note.unlink()
    return sorted(int(note.name.partition("-")[0]) for note in notes)
