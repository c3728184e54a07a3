"""The CPU time of a short run from the command line, with an empty cache and with a full one."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory

from .tools import duration, seconds

_MODELS = ["walker", "situated", "kinetic", "hughes"]


def compilation():
    """Each model starts from nothing, though in use they share the geometry's kernels."""
    for model in _MODELS:
        with TemporaryDirectory() as folder:
            run = ["run", "room", "--model", model, "--set", "run.duration=1", "--out", folder]
            yield f"`{model}`", *(_time(run, f"{folder}/cache") for _ in range(2))
    yield "`pedflow --help`", "", _time(["--help"], "")


def _time(arguments, cache):
    def run():
        command = [sys.executable, "-m", "pedflow", *arguments]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run(command, env=environment, check=True, capture_output=True)

    return duration(seconds(run, clock=lambda: sum(os.times()[2:4])))
