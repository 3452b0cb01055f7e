# halolens: mock dark-matter searches inside a simulated galaxy. See README.md.

import sys
from pathlib import Path

from halolens.config.loading import load_settings
from halolens.errors import InputError

ROOT = Path(workflow.basedir)
try:
    settings = load_settings(ROOT, workflow.config_settings.configfiles, config)
except InputError as error:
    sys.exit(f"Error: {error}")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/snapshots.smk"
include: "workflow/rules/fitting.smk"
include: "workflow/rules/lensing.smk"
include: "workflow/rules/surveys.smk"
include: "workflow/rules/toy.smk"
include: "workflow/rules/detectors.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        "results/report.html",
        all_results(),


onstart:
    lock_results()


onerror:
    repeat_errors()
