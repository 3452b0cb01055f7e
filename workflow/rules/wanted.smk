# Which files the config asks for.

HAS_ENSEMBLE = len(settings.analyse) > 1
TOY_STEMS = [f"results/toy/figures/{name}" for name in TOY_FIGURES]
MODELS = [f"{MILKY_WAY}/models"] if settings.milky_way else []
MILKY_WAY_STEMS = [f"{MILKY_WAY}/{name}" for name in MILKY_WAY_FIGURES] + MODELS
OTHER_STEMS = MILKY_WAY_STEMS + TOY_STEMS + ["results/figures/ensemble"] * HAS_ENSEMBLE
MILKY_WAY_RESULTS = expand(
    f"{MILKY_WAY}/{{search}}.{{kind}}", search=settings.milky_way, kind=["nc", "csv"]
) + expand("{stem}.nc", stem=MODELS)


def all_figures():
    stems = [stem for halo in settings.analyse for stem in halo_figures(halo)]
    return figure_files(stems + OTHER_STEMS)


def figures_named(*beginnings):
    return [file for file in all_figures() if Path(file).name.startswith(beginnings)]


def halo_datasets(halo):
    targets = settings.halos[halo].targets
    names = ["particles", "axes", "fits", "spheres", "detectors", *["targets"] * (len(targets) > 1)]
    for target in targets:
        names += [f"{target}/{name}" for name in ("experiments", "predictions", "clumps")]
    names += [f"surveys/{survey}" for survey in settings.surveys_of(halo)]
    names += [f"searches/{search}" for search in settings.halos[halo].searches]
    return [f"results/halos/{halo}/{name}.nc" for name in names]


def survey_results():
    patterns = [f"{HALO}/surveys/{{survey}}.nc", *SURVEY_EXPORTS]
    searches, files = [f"{HALO}/searches/{{search}}.{kind}" for kind in ("nc", "csv")], []
    for halo in settings.analyse:
        files += expand(patterns, halo=halo, survey=settings.surveys_of(halo))
        files += expand(searches, halo=halo, search=settings.halos[halo].searches)
    return files


def all_results():
    files = ["results/toy/validation.nc", *MILKY_WAY_RESULTS, *all_figures()]
    files += [file for halo in settings.analyse for file in halo_datasets(halo)]
    files += expand(
        [*DETECTOR_EXPORTS, f"{HALO}/table1.csv", f"{HALO}/claims.csv"], halo=settings.analyse
    )
    files += survey_results() + ["results/ensemble.nc", "results/ensemble.csv"] * HAS_ENSEMBLE
    return list(dict.fromkeys(files))
