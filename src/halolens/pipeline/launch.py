"""Start a rule's script quickly: python -m halolens.pipeline.launch SCRIPT [arguments].

A build is many short jobs, and collecting garbage during their imports and tearing the
interpreter down would be a quarter of its time. Every result is closed before a script ends.
"""

import atexit
import gc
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
    runpy.run_path(sys.argv.pop(1), run_name="__main__")
    _succeeded = True
