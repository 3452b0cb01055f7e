"""Start a rule's script quickly: python -m halolens.launch SCRIPT [arguments].

A build is about a hundred short jobs, and collecting garbage during their imports and tearing
the interpreter down would be a quarter of its time. Every result is closed before a script ends.
"""

import gc
import os
import runpy
import sys

if __name__ == "__main__":
    gc.disable()  # `halolens.job.run` turns it on again
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
