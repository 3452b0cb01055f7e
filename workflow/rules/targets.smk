# Which files the config asks for.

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


def halo_figures(halo):
    """The stems of a halo's figures; some need one target, and one needs two."""
    count = len(settings.halos[halo].targets)
    names = [
        name
        for name, (_, reads) in HALO_FIGURES.items()
        if count >= (2 if name == "targets" else "{main}" in "".join(reads))
    ]
    names += [f"limit_{survey}" for survey in settings.surveys_of(halo)]
    return [f"results/halos/{halo}/figures/{name}" for name in names]


def all_figures():
    stems = [stem for halo in settings.analyse for stem in halo_figures(halo)]
    stems += [f"results/toy/figures/{name}" for name in TOY_FIGURES]
    stems += ["results/figures/ensemble"] * (len(settings.analyse) > 1)
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf", "txt")]


def halo_datasets(halo):
    targets = settings.halos[halo].targets
    names = ["particles", "axes", "fits", "spheres", "detectors", *["targets"] * (len(targets) > 1)]
    for target in targets:
        names += [f"{target}/{name}" for name in ("experiments", "predictions", "clumps")]
    names += [f"surveys/{survey}" for survey in settings.surveys_of(halo)]
    return [f"results/halos/{halo}/{name}.nc" for name in names]


def halo_tables(halo):
    return [f"results/halos/{halo}/{name}.csv" for name in ("table1", "claims")]


def all_results():
    files = ["results/toy/validation.nc", *all_figures()]
    for halo in settings.analyse:
        files += halo_datasets(halo) + halo_tables(halo)
        files += expand(DETECTOR_EXPORTS, halo=halo)
        files += expand(SURVEY_EXPORTS, halo=halo, survey=settings.surveys_of(halo))
    return files + ["results/ensemble.nc", "results/ensemble.csv"] * (len(settings.analyse) > 1)


def halo_of(wildcards):
    if wildcards.halo not in settings.halos:
        raise WorkflowError(f"There is no halo `{wildcards.halo}`. Define it under `halos`.")
    return settings.halos[wildcards.halo]


def halo_files(*names):
    """An input function for result files of a halo, in which {main} is its first target."""

    def files(wildcards):
        targets = halo_of(wildcards).targets
        return [
            f"results/halos/{wildcards.halo}/{name.format(main=targets and targets[0])}.nc"
            for name in names
            if targets or "{main}" not in name
        ]

    return files
