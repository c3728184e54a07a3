"""The command line. Exit status: 0 done, 1 a run failed, 2 bad input.

Each command imports what it needs when it is called, so that `--help` is quick.
"""

import sys
from importlib import import_module

from pedflow._errors import InputError, SimulationError

from .app import app
from .output import complain

for _module in ("commands", "measure", "exponents", "calibrate", "upscale", "reproduce"):
    import_module(f"{__name__}.{_module}")  # in the order of the help


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a narrow code page must not end a run
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        app(prog_name="pedflow")
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except SimulationError as error:
        complain(f"a run failed: {error}")
        sys.exit(1)
    except OSError as error:
        complain(f"{error.filename or 'writing failed'}: {error.strerror or error}.")
        sys.exit(1)
