# The rules that draw. Most of such a job is start-up, so like figures of one input share a rule.

# For each rule: its figures, each with its function in halolens.figures; and what it reads.
# {main} is the halo's first target.
MAIN = ["{main}/experiments", "{main}/predictions"]
HALO_FIGURES = {
    "fig01_halo": ({"fig01_halo": "structure.projection"}, ["particles", "axes"]),
    "fig02_profile": ({"fig02_profile": "structure.profile"}, ["fits"]),
    "fig05_tau_triaxial": ({"fig05_tau_triaxial": "errors.tau_triaxial"}, MAIN),
    "fig06_07_tau_simpler": (
        {
            "fig06_tau_spheroidal": "errors.tau_spheroidal",
            "fig07_tau_spherical": "errors.tau_spherical",
        },
        MAIN,
    ),
    "fig08_10_rates": (
        {
            "fig08_rate_halo": "errors.rate_halo",
            "fig09_rate_tube": "errors.rate_tube",
            "fig10_durations": "durations.local_v_infinity",
        },
        MAIN,
    ),
    "fig11_clump": ({"fig11_clump": "clumps.strongest"}, ["{main}/experiments", "{main}/clumps"]),
    "fig12_spheres": ({"fig12_spheres": "spheres.counts_and_spectra"}, ["spheres"]),
    "error_budget": ({"error_budget": "budget.error_budget"}, ["{main}/predictions"]),
    "sky_map": ({"sky_map": "sky.sky_map"}, [*MAIN, "axes"]),
    "targets": ({"targets": "targets.ratios"}, ["targets"]),
    "detectors": ({n: f"detectors.{n}" for n in ("speeds", "recoils", "axions")}, ["detectors"]),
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
        for drawings, reads in HALO_FIGURES.values()
        for name in drawings
        if count >= (2 if name == "targets" else "{main}" in "".join(reads))
    ]
    names += [f"limit_{survey}" for survey in settings.surveys_of(halo)]
    names += [f"search_{search}" for search in settings.halos[halo].searches]
    return [f"results/halos/{halo}/figures/{name}" for name in names]


def figure_files(stems):
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf", "txt")]


def figure_settings(drawings):
    """Figure 1 marks where observers and targets lie, without waiting for the experiments."""
    if "fig01_halo" not in drawings:
        return {"drawings": list(drawings.values())}
    return lambda wildcards: {
        "drawings": list(drawings.values()),
        "arguments": {
            "observer": {"radius": settings.observer.radius},
            "targets": [settings.targets[name] for name in halo_of(wildcards).targets[:1]],
        },
    }


# For each rule: its folder, its figures, its inputs, and its heading in Snakemake's report.
OF_HALO = f"{HALO}/figures"
FIGURES = {
    **{
        name: (OF_HALO, drawings, halo_files(*reads), "{halo}")
        for name, (drawings, reads) in HALO_FIGURES.items()
    },
    **{
        name: (
            MILKY_WAY,
            {name: "searches.overview"},
            expand(f"{MILKY_WAY}/{{search}}.nc", search=searches),
            "Milky Way",
        )
        for name, searches in MILKY_WAY_FIGURES.items()
    },
    "fig03_04_toy": ("results/toy/figures", TOY_FIGURES, "results/toy/validation.nc", "Toy galaxy"),
    "limit": (
        OF_HALO,
        {"limit_{survey}": "limits.limit"},
        f"{HALO}/surveys/{{survey}}.nc",
        "{halo}",
    ),
    "search": (
        OF_HALO,
        {"search_{search}": "searches.search"},
        f"{HALO}/searches/{{search}}.nc",
        "{halo}",
    ),
    "models": (MILKY_WAY, {"models": "discs.models"}, f"{MILKY_WAY}/models.nc", "Milky Way"),
    "ensemble": (
        "results/figures",
        {"ensemble": "ensemble.scatter"},
        "results/ensemble.nc",
        "Ensemble",
    ),
}


for figure, (folder, drawings, reads, heading) in FIGURES.items():

    rule:
        name:
            f"draw_{figure}"
        input:
            results=reads,
            stamp=stamp_check(f"draw_{figure}"),
        output:
            pngs=[
                report(f"{folder}/{name}.png", f"../report/caption_{place}.rst", heading)
                for place, name in enumerate(drawings)
            ],
            pdfs=[f"{folder}/{name}.pdf" for name in drawings],
            captions=[f"{folder}/{name}.txt" for name in drawings],
        log:
            f"logs/{folder.removeprefix('results/')}/{next(iter(drawings))}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=by_input_size(600, 3 if figure == "fig01_halo" else 0.3),
            runtime=by_input_size(5, 0.002),
        params:
            settings=as_json(figure_settings(drawings)),
            code=code_of(
                "scripts/draw.py",
                *(f"halolens.figures.{f.split('.')[0]}" for f in drawings.values()),
            ),
            files=named_files,
        shell:
            run_script("scripts/draw.py")
