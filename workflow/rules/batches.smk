# Starting a job takes as long as drawing a figure or working out a search. So where a whole build
# finds none of a group's results, one job makes them all. From then on each has its own rule.

from itertools import chain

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
    """For any narrower target, a file that nothing makes: each result's own rule is then taken."""
    wanted = set(map(str, workflow.dag_settings.targets))
    is_whole = wanted <= {"all", "report", "figures", "results/report.html"}
    return [] if is_whole or not workflow.is_main_process else ["a whole build"]


# For each group, its jobs. A halo has two, so that the last does not keep one core at work alone.
GROUPS = {
    "milky_way_searches": [("milky_way_search", {"search": name}) for name in settings.milky_way],
    "figures_of_others": list(map(drawing_job, OTHER_STEMS)),
}
for number, halo in enumerate(settings.analyse, 1):
    for stem in halo_figures(halo):
        part = "paper" if Path(stem).name.startswith("fig") else "signals"
        GROUPS.setdefault(f"figures_of_halo_{number}_{part}", []).append(drawing_job(stem))

for group, jobs in GROUPS.items():
    parts = [description_of(getattr(rules, name), wildcards) for name, wildcards in jobs]
    read, written = (
        list(dict.fromkeys(file for part in parts for file in chain(*part[side].values())))
        for side in ("inputs", "outputs")
    )
    if not parts or any(Path(file).exists() for file in written):
        continue

    rule:
        name:
            group
        input:
            results=read,
            whole=only_in_whole_builds,
        output:
            results=written,
        log:
            f"logs/{group}.log",
        priority: 0 if read else 1
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(1000, 3),
            runtime=by_input_size(10, 0.01),
        params:
            job=Plan(Path(parts[0]["script"]).stem, hints={"parts": parts}),
        shell:
            RUN_SCRIPT

    for name in dict(jobs):
        workflow.ruleorder(group, name)
