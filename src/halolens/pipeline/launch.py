"""Start a rule's script quickly: python -m halolens.pipeline.launch [arguments] < JOB.

A build is many short jobs, and collecting garbage during their imports and tearing the
interpreter down would be a quarter of its time. Every result is closed before a script ends.
"""

import atexit
import gc
import io
import json
import os
import runpy
import sys

_succeeded = False


def _skip_teardown() -> None:
    """Exit handlers run last to first, so all others have run: pynbody's frees shared memory."""
    if _succeeded:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


if __name__ == "__main__":
    atexit.register(_skip_teardown)
    gc.disable()  # `halolens.pipeline.job.run` turns it on again
    description = sys.stdin.read()
    sys.stdin = io.StringIO(description)  # the script reads it again
    runpy.run_path(json.loads(description)["script"], run_name="__main__")
    _succeeded = True
