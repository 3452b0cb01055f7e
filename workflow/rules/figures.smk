# One rule a figure, so that redrawing one redraws no other.


# For each rule: the figure's stem, its module and function, its inputs, and its heading.
FIGURES = {
    **{
        name: (f"{HALO}/figures/{name}", drawing, halo_files(*reads), "{halo}")
        for name, (drawing, reads) in HALO_FIGURES.items()
    },
    **{
        name: (f"results/toy/figures/{name}", drawing, "results/toy/validation.nc", "Toy galaxy")
        for name, drawing in TOY_FIGURES.items()
    },
    "limit": (
        f"{HALO}/figures/limit_{{survey}}",
        "limits.limit",
        f"{HALO}/surveys/{{survey}}.nc",
        "{halo}",
    ),
    "ensemble": ("results/figures/ensemble", "ensemble.scatter", "results/ensemble.nc", "Ensemble"),
}

for figure, (stem, drawing, reads, heading) in FIGURES.items():

    rule:
        name:
            f"draw_{figure}"
        input:
            reads,
        output:
            png=report(f"{stem}.png", caption="../report/figure.rst", category=heading),
            pdf=f"{stem}.pdf",
            caption=f"{stem}.txt",
        log:
            f"logs/{stem.removeprefix('results/')}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(600, 3 if figure == "fig01_halo" else 0.3),
            runtime=by_input_size(5, 0.002),
        params:
            settings=figure_settings(drawing, stem),
            code=code("draw", f"halolens.figures.{drawing.partition('.')[0]}"),
        shell:
            command("draw")


rule figures:
    input:
        all_figures(),
