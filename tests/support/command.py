"""Runs commands under a memory cap, each in a process of its own.

Given their arguments as JSON, it prints each one's status, messages and peak memory.
The processes are forks of one that has imported pedflow, which saves a few seconds for each.
"""

import json
import os
import resource
import sys
import tempfile
import traceback

CAP = 2 * 10**9
MOST_SECONDS = 300  # of processor time, in case a command never ends


def ending(arguments, main):
    with tempfile.TemporaryFile() as messages:
        if not (child := os.fork()):
            resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
            os.dup2(messages.fileno(), 1)
            os.dup2(messages.fileno(), 2)
            sys.argv, status = ["pedflow", *arguments], 99
            try:
                main()
            except SystemExit as end:
                status = end.code or 0
            except BaseException:
                traceback.print_exc()
            sys.stdout.flush()
            os._exit(status)
        _, status, usage = os.wait4(child, 0)
        messages.seek(0)
        text = messages.read().decode(errors="replace")
    return os.waitstatus_to_exitcode(status), text, usage.ru_maxrss * 1024


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as `main` does, before NumPy is imported
    import pedflow
    from pedflow._cli import main

    pedflow.load("corridor")
    print(json.dumps({name: ending(words, main) for name, words in json.load(sys.stdin).items()}))
