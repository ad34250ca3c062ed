"""Runs calls with little address space left: `python -m support.memory_caps SETUP CALL...`.

It runs the statements SETUP, and then each CALL in a forked child, under one cap after another
until it succeeds. For each it prints a line of JSON: what became of it under each cap.
"""

import json
import os
import resource
import sys
import traceback
from pathlib import Path

import levysketch as ls

CAPS_IN_MB = [20, 60, 100, 160, 300]
OUTCOMES = ["done", "MemoryError", "changed the sketch", "another exception"]


def attempt(call, names, megabytes):
    """Makes the call under a cap. A `MemoryError` must leave `names["sketch"]` as it was."""
    sketch = names["sketch"]
    before = repr(sketch)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    unlimited = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, unlimited[1]))
    try:
        exec(call, names)
    except MemoryError:
        resource.setrlimit(resource.RLIMIT_AS, unlimited)
        is_same = repr(sketch) == before and (sketch.count > 0 or len(sketch) == 0)
        return "MemoryError" if is_same else "changed the sketch"
    except BaseException:
        traceback.print_exc()
        return "another exception"
    return "done"


def attempt_in_child(call, names, megabytes):
    if (child := os.fork()) == 0:
        os._exit(OUTCOMES.index(attempt(call, names, megabytes)))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return OUTCOMES[status] if status >= 0 else f"killed by signal {-status}"


def main(setup, *calls):
    names = {"ls": ls}
    exec(setup, names)
    for call in calls:
        outcomes = {}
        for megabytes in CAPS_IN_MB:
            outcomes[megabytes] = attempt_in_child(call, names, megabytes)
            if outcomes[megabytes] == "done":
                break
        print(json.dumps(outcomes), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
