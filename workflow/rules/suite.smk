# Growing the Milky Way suite. No other target needs these rules: the finished halos are shipped.
#
# Each seed goes through a scout, a preview and a full run, and may be dropped after each. Which
# runs are needed is known only from the verdicts, so those are checkpoints.

import csv
import json

SUITE, SUITE_LOG = "results/suite", "logs/suite"
SEED = f"{SUITE}/seeds/{{seed}}"
COARSER = {"scout": [], "preview": f"{SEED}/scout.nc", "full": f"{SEED}/preview.nc"}
SUITE_HALOS = [f"{SUITE}/milky-way-{n:02}.nc" for n in range(1, settings.suite.halos + 1)]
SCALING_KEYS = {"simulation", "circular_speed", "circular_speed_error"}


wildcard_constraints:
    seed=r"\d+",
    last=r"\d+",


def last_verdict(wildcards):
    """That of the run after which this seed is dropped, or else that of its full run."""
    for stage in COARSER:
        verdict = checkpoints.judge_seed.get(seed=wildcards.seed, stage=stage).output.verdict
        if json.loads(Path(verdict).read_text())["dropped_for"]:
            break
    return f"{SEED}/{stage}.json"


def whole_tally(wildcards):
    """Each round takes as many further seeds as halos are missing, so that none is wasted."""
    last, wanted = settings.suite.halos, settings.suite.halos
    while last <= settings.suite.most_seeds:
        table = checkpoints.tally_seeds.get(last=last).output.table
        kept = [row["seed"] for row in csv.DictReader(Path(table).open()) if row["halo"]]
        if len(kept) == wanted:
            halos = expand(f"{SEED}/halo.nc", seed=kept)
            return {"table": f"{SUITE}/seeds/1-{last}.csv", "halos": halos}
        last += wanted - len(kept)
    raise WorkflowError(
        f"`suite.most_seeds` is too few to keep {wanted} halos. The tables in {SUITE}/seeds/ say "
        "why seeds were dropped. Raise it, or change the recipe."
    )


rule grow_seed:
    input:
        coarser=lambda wildcards: COARSER[wildcards.stage],
        stamp=stamp_check("grow_seed"),
    output:
        state=f"{SEED}/{{stage}}.nc",
    log:
        f"{SUITE_LOG}/{{seed}}/{{stage}}.log",
    benchmark:
        f"{SUITE_LOG}/{{seed}}/{{stage}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000 + settings.suite.simulation.grid**3 // 10_000,
        runtime=lambda wildcards, attempt: attempt * (90 if wildcards.stage == "full" else 15),
    params:
        settings=as_json(
            lambda w: {"run": settings.suite.simulation_of(int(w.seed)), "stage": w.stage}
        ),
        code=code_of("scripts/grow_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/grow_seed.py")


checkpoint judge_seed:
    input:
        state=f"{SEED}/{{stage}}.nc",
        stamp=stamp_check("judge_seed"),
    output:
        verdict=f"{SEED}/{{stage}}.json",
    log:
        f"{SUITE_LOG}/{{seed}}/judge_{{stage}}.log",
    priority: 1  # so that a seed is finished before the next is begun
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=5,
    params:
        settings=as_json(
            lambda w: {
                "suite": settings.suite.model_dump(include={"ranges", *SCALING_KEYS}),
                "seed": int(w.seed),
                "stage": w.stage,
            }
        ),
        code=code_of("scripts/judge_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/judge_seed.py")


rule finish_seed:
    input:
        last_verdict,
    output:
        f"{SEED}/verdict.json",
    log:
        f"{SUITE_LOG}/{{seed}}/finish.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "cp {input:q} {output:q} 2> {log:q}"


rule pack_seed:
    input:
        state=f"{SEED}/full.nc",
        stamp=stamp_check("pack_seed"),
    output:
        halo=f"{SEED}/halo.nc",
    log:
        f"{SUITE_LOG}/{{seed}}/pack.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 5),
        runtime=5,
    params:
        settings=as_json(
            lambda w: {
                "suite": settings.suite.model_dump(include=SCALING_KEYS),
                "seed": int(w.seed),
            }
        ),
        code=code_of("scripts/pack_seed.py"),
        files=named_files,
    shell:
        run_script("scripts/pack_seed.py")


checkpoint tally_seeds:
    input:
        verdicts=lambda w: expand(f"{SEED}/verdict.json", seed=range(1, int(w.last) + 1)),
    output:
        table=f"{SUITE}/seeds/1-{{last}}.csv",
    log:
        f"{SUITE_LOG}/tally_{{last}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=as_json({}),
        code=code_of("scripts/tally_seeds.py"),
        files=named_files,
    shell:
        run_script("scripts/tally_seeds.py")


rule grow_milky_ways:
    input:
        unpack(whole_tally),
    output:
        table=f"{SUITE}/seeds.csv",
        halos=SUITE_HALOS,
    log:
        f"{SUITE_LOG}/name.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        """
        from=({input.table:q} {input.halos:q}) to=({output:q})
        for i in "${{!from[@]}}"; do cp "${{from[i]}}" "${{to[i]}}"; done 2>{log:q}
        """
