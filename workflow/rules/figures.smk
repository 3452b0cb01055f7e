# One rule a figure, so that redrawing one redraws no other.

# For each figure: its module and function in halolens.figures, and the files that it reads.
# {main} is the halo's first target.
MAIN = ["{main}/experiments", "{main}/predictions"]
HALO_FIGURES = {
    "fig01_halo": ("structure.projection", ["particles", "axes"]),
    "fig02_profile": ("structure.profile", ["fits"]),
    "fig05_tau_triaxial": ("errors.tau_triaxial", MAIN),
    "fig06_tau_spheroidal": ("errors.tau_spheroidal", MAIN),
    "fig07_tau_spherical": ("errors.tau_spherical", MAIN),
    "fig08_rate_halo": ("errors.rate_halo", MAIN),
    "fig09_rate_tube": ("errors.rate_tube", MAIN),
    "fig10_durations": ("durations.local_v_infinity", MAIN),
    "fig11_clump": ("clumps.strongest", ["{main}/experiments", "{main}/clumps"]),
    "fig12_spheres": ("spheres.counts_and_spectra", ["spheres"]),
    "error_budget": ("budget.error_budget", ["{main}/predictions"]),
    "sky_map": ("sky.sky_map", [*MAIN, "axes"]),
    "targets": ("targets.ratios", ["targets"]),
    "speeds": ("detectors.speeds", ["detectors"]),
    "recoils": ("detectors.recoils", ["detectors"]),
    "axions": ("detectors.axions", ["detectors"]),
}
TOY_FIGURES = {"fig03_errors": "errors.toy", "fig04_durations": "durations.toy"}
# For each figure over the Milky Ways, the searches that it shows.
MILKY_WAY_FIGURES = {
    name: searches
    for name, kind in {"microlensing": "microlensing", "xenon": "recoil"}.items()
    if (searches := [s for s in settings.milky_way if settings.searches[s].kind == kind])
}


def halo_figures(halo):
    """The stems of a halo's figures; some need one target, and one needs two."""
    count = len(settings.halos[halo].targets)
    names = [
        name
        for name, (_, reads) in HALO_FIGURES.items()
        if count >= (2 if name == "targets" else "{main}" in "".join(reads))
    ]
    names += [f"limit_{survey}" for survey in settings.surveys_of(halo)]
    names += [f"search_{search}" for search in settings.halos[halo].searches]
    return [f"results/halos/{halo}/figures/{name}" for name in names]


def figure_files(stems):
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf", "txt")]


def figure_settings(drawing):
    """Figure 1 marks where observers and targets lie, without waiting for the experiments."""
    if drawing != "structure.projection":
        return {"drawing": drawing}
    return lambda wildcards: {
        "drawing": drawing,
        "arguments": {
            "observer": {"radius": settings.observer.radius},
            "targets": [settings.targets[name] for name in halo_of(wildcards).targets[:1]],
        },
    }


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
    "search": (
        f"{HALO}/figures/search_{{search}}",
        "searches.search",
        f"{HALO}/searches/{{search}}.nc",
        "{halo}",
    ),
    **{
        name: (
            f"{MILKY_WAY}/{name}",
            "searches.overview",
            expand(f"{MILKY_WAY}/{{search}}.nc", search=searches),
            "Milky Way",
        )
        for name, searches in MILKY_WAY_FIGURES.items()
    },
    "models": (f"{MILKY_WAY}/models", "discs.models", f"{MILKY_WAY}/models.nc", "Milky Way"),
    "ensemble": ("results/figures/ensemble", "ensemble.scatter", "results/ensemble.nc", "Ensemble"),
}


for figure, (stem, drawing, reads, heading) in FIGURES.items():

    rule:
        name:
            f"draw_{figure}"
        input:
            results=reads,
            stamp=stamp_check(f"draw_{figure}"),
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
            settings=as_json(figure_settings(drawing)),
            code=code_of("scripts/draw.py", f"halolens.figures.{drawing.partition('.')[0]}"),
            files=named_files,
        shell:
            run_script("scripts/draw.py")
