# Tables and pages made from the results.

from halolens.settings.bundle import STEPS_TABLE

ANALYSED_DATASETS = [file for halo in settings.analyse for file in halo_datasets(halo)]
HALO_LAYOUTS = [
    {
        "name": halo,
        "lineage": settings.halos[halo].lineage or settings.halos[halo].simulation or halo,
        "targets": settings.halos[halo].targets,
        "surveys": list(settings.surveys_of(halo)),
        "searches": settings.halos[halo].searches,
    }
    for halo in settings.analyse
]
TEMPLATE = ROOT / "workflow" / "report" / "report.html.j2"
NOTEBOOK = ROOT / "workflow" / "notebooks" / "explore.ipynb"


rule claims:
    input:
        fits=f"{HALO}/fits.nc",
        spheres=f"{HALO}/spheres.nc",
        experiments=halo_files("{main}/experiments"),
        predictions=halo_files("{main}/predictions"),
        clumps=halo_files("{main}/clumps"),
        validation="results/toy/validation.nc",
        analytic="results/toy/analytic.nc",
        stale=when_stale("claims"),
    output:
        claims=f"{HALO}/claims.csv",
    log:
        f"{HALO_LOG}/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 0.5),
        runtime=by_input_size(5, 0.005),
    params:
        job=Plan("claims"),
    shell:
        RUN_SCRIPT


rule ensemble:
    input:
        results=[file for file in ANALYSED_DATASETS if Path(file).stem != "particles"],
        stale=when_stale("ensemble"),
    output:
        ensemble="results/ensemble.nc",
        table="results/ensemble.csv",
    log:
        "logs/ensemble.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 0.05),
        runtime=by_input_size(5, 0.005),
    params:
        job=Plan("ensemble", {"halos": HALO_LAYOUTS}),
    shell:
        RUN_SCRIPT


rule report:
    input:
        results=all_results(),
        stale=when_stale("report"),
    output:
        report="results/report.html",
        summary="results/summary.txt",
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(800, 0.05),
        runtime=by_input_size(5, 0.002),
    params:
        job=Plan(
            "report",
            {"halos": HALO_LAYOUTS, "milky_way": settings.milky_way},
            outside=[TEMPLATE, STEPS_TABLE],
        ),
    shell:
        RUN_SCRIPT


rule notebook:
    input:
        results=lambda wildcards: halo_datasets(halos_with_targets()[0]),
        stale=when_stale("notebook"),
    output:
        notebook="results/explore.ipynb",
    log:
        "logs/notebook.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(1500, 5),
        runtime=by_input_size(10, 0.02),
    params:
        job=Plan(
            "notebook",
            lambda w: {
                "halo": halos_with_targets()[0],
                "target": settings.halos[halos_with_targets()[0]].targets[0],
            },
            [f"halolens.api.{name}" for name in ("halos", "limits", "signals")],
            [NOTEBOOK],
        ),
    shell:
        RUN_SCRIPT
