# halolens: mock dark-matter searches inside a simulated galaxy. See README.md.

from halolens.pipeline.loading import load_settings
from halolens.pipeline.terminal import plain_messages

with plain_messages():
    # Snakemake's own `config` has read the files by YAML 1.1, in which 045 is 37.
    given = workflow.config_settings
    settings = load_settings(given.configfiles, given.config)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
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
include: "workflow/rules/batches.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        "results/report.html",
        all_results(),


onstart:
    lock_results()
    terminal.start()


onsuccess:
    terminal.end_well(is_quiet=bool(workflow.output_settings.quiet))


onerror:
    terminal.end_badly()
