# Tables and pages made from the results.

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
API_MODULES = [f"halolens.api.{name}" for name in ("halos", "limits", "signals")]


rule claims:
    input:
        fits=f"{HALO}/fits.nc",
        spheres=f"{HALO}/spheres.nc",
        experiments=halo_files("{main}/experiments"),
        predictions=halo_files("{main}/predictions"),
        clumps=halo_files("{main}/clumps"),
        validation="results/toy/validation.nc",
        analytic="results/toy/analytic.nc",
        stamp=stamp_check("claims"),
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
        settings=as_json({}),
        code=code_of("scripts/claims.py"),
        files=named_files,
    shell:
        run_script("scripts/claims.py")


rule paper_summary:
    input:
        claims=expand(f"{HALO}/claims.csv", halo=settings.analyse),
        figures=[file for file in figures_named("fig") if file.endswith(".png")],
        stamp=stamp_check("paper_summary"),
    output:
        summary="results/paper.txt",
    log:
        "logs/paper.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        settings=as_json({}),
        code=code_of("scripts/paper_summary.py"),
        files=named_files,
    shell:
        run_script("scripts/paper_summary.py")


rule ensemble:
    input:
        results=[file for file in ANALYSED_DATASETS if Path(file).stem != "particles"],
        stamp=stamp_check("ensemble"),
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
        settings=as_json({"halos": HALO_LAYOUTS}),
        code=code_of("scripts/ensemble.py"),
        files=named_files,
    shell:
        run_script("scripts/ensemble.py")


rule report:
    input:
        results=all_results(),
        stamp=stamp_check("report"),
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
        settings=as_json({"halos": HALO_LAYOUTS, "milky_way": settings.milky_way}),
        sources=contents_of([TEMPLATE]),
        code=code_of("scripts/report.py"),
        files=named_files,
    shell:
        run_script("scripts/report.py", "--sources {params.sources}")


rule notebook:
    input:
        results=lambda wildcards: halo_datasets(notebook_choices(wildcards)["halo"]),
        stamp=stamp_check("notebook"),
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
        settings=as_json(notebook_choices),
        sources=contents_of([NOTEBOOK]),
        code=code_of("scripts/notebook.py", *API_MODULES),
        files=named_files,
    shell:
        run_script("scripts/notebook.py", "--sources {params.sources}")
