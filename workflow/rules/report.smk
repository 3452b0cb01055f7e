# Tables and pages made from the results.

ANALYSED_DATASETS = [file for halo in settings.analyse for file in halo_datasets(halo)]
HALO_LAYOUTS = [
    {
        "name": halo,
        "targets": settings.halos[halo].targets,
        "surveys": list(settings.surveys_of(halo)),
    }
    for halo in settings.analyse
]
TEMPLATE = ROOT / "workflow" / "report" / "report.html.j2"
NOTEBOOK = ROOT / "workflow" / "notebooks" / "explore.ipynb"


rule claims:
    input:
        halo_files("fits", "spheres", "{main}/experiments", "{main}/predictions", "{main}/clumps"),
        "results/toy/validation.nc",
        "results/toy/analytic.nc",
    output:
        f"{HALO}/claims.csv",
    log:
        f"{HALO_LOG}/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(500, 0.5),
        runtime=by_input_size(5, 0.005),
    params:
        settings=as_json(),
        code=code("claims"),
    shell:
        command("claims")


rule ensemble:
    input:
        [file for file in ANALYSED_DATASETS if Path(file).stem != "particles"],
    output:
        "results/ensemble.nc",
        "results/ensemble.csv",
    log:
        "logs/ensemble.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(600, 0.05),
        runtime=by_input_size(5, 0.005),
    params:
        settings=as_json(halos=HALO_LAYOUTS),
        code=code("ensemble"),
    shell:
        command("ensemble")


rule report:
    input:
        all_results(),
    output:
        "results/report.html",
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(800, 0.05),
        runtime=by_input_size(5, 0.002),
    params:
        settings=as_json(halos=HALO_LAYOUTS),
        code=code("report"),
        template=fingerprint_of_file(TEMPLATE),
    shell:
        command("report")


rule notebook:
    input:
        lambda wildcards: halo_datasets(notebook_halo()),
    output:
        "results/explore.ipynb",
    log:
        "logs/notebook.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=by_input_size(1500, 5),
        runtime=by_input_size(10, 0.02),
    params:
        settings=lambda wildcards: as_json(
            halo=notebook_halo(), target=settings.halos[notebook_halo()].targets[0]
        ),
        code=code("notebook", "halolens.api"),
        notebook=fingerprint_of_file(NOTEBOOK),
    shell:
        command("notebook")
