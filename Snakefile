# halolens: mock dark-matter searches inside a simulated galaxy. See README.md.

import atexit
import gc
import sys
import time

from halolens.pipeline import hosting, terminal
from halolens.pipeline.loading import settings_of_run

# What has been imported is never garbage, so spare Python the search, now and at its exit.
gc.freeze()
atexit.register(gc.freeze)

STARTED = time.time()
ROOT = Path(str(workflow.current_basedir))  # this file's folder, in a `module` too

with terminal.plain_messages():
    settings = settings_of_run(workflow, config, is_module=ROOT != Path(workflow.basedir))

config = settings.model_dump(mode="json")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/suite_seeds.smk"
include: "workflow/rules/suite.smk"
include: "workflow/rules/snapshots.smk"
include: "workflow/rules/fitting.smk"
include: "workflow/rules/lensing.smk"
include: "workflow/rules/surveys.smk"
include: "workflow/rules/searches.smk"
include: "workflow/rules/toy.smk"
include: "workflow/rules/detectors.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/wanted.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        "results/report.html",
        "results/paper.txt",
        all_results(),


onstart:
    if "--nolock" not in sys.argv:
        with terminal.plain_messages():
            hosting.lock_folder()


onsuccess:
    terminal.end_well(logger, STARTED)


onerror:
    terminal.end_badly(logger, STARTED)
