# Starting a job takes longer than drawing a figure. So where a whole build finds none of a group's
# figures, one job draws them all. From then on each figure's own rule looks after it.

from halolens.pipeline.planning import description_of


def drawing_job(stem):
    """The name of the rule that draws this figure, and its wildcards."""
    name, halo = Path(stem).name, Path(stem).parents[1].name
    if stem in OTHER_STEMS:
        return f"draw_{name}", {}
    kind, _, entry = name.partition("_")
    key = {"limit": "survey", "search": "search"}.get(kind)
    return (f"draw_{kind}", {"halo": halo, key: entry}) if key else (f"draw_{name}", {"halo": halo})


def only_in_whole_builds(wildcards):
    """For any narrower target, a file that nothing makes: each figure's own rule is then taken."""
    wanted = set(map(str, workflow.dag_settings.targets))
    is_whole = wanted <= {"all", "report", "figures", "results/report.html"}
    return [] if is_whole or not workflow.is_main_process else ["a whole build"]


# Two groups for each halo, so that the last of them does not keep one core at work alone.
GROUPS = {"others": OTHER_STEMS}
for number, halo in enumerate(settings.analyse, 1):
    for stem in halo_figures(halo):
        part = "paper" if Path(stem).name.startswith("fig") else "signals"
        GROUPS.setdefault(f"halo_{number}_{part}", []).append(stem)

for group, stems in GROUPS.items():
    if any(Path(file).exists() for file in figure_files(stems)):
        continue
    jobs = [drawing_job(stem) for stem in stems]
    parts = [description_of(getattr(rules, name), w) for name, w in jobs]

    rule:
        name:
            f"figures_of_{group}"
        input:
            results=sorted({file for part in parts for file in part["inputs"]["results"]}),
            whole=only_in_whole_builds,
        output:
            figures=figure_files(stems),
        log:
            f"logs/figures_of_{group}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(900, 3),
            runtime=by_input_size(10, 0.01),
        params:
            job=Plan("draw", hints={"parts": parts}),
        shell:
            RUN_SCRIPT

    for name in dict(jobs):
        workflow.ruleorder(f"figures_of_{group}", name)
