# Which files the config asks for.

HAS_ENSEMBLE = len(config["analyse"]) > 1
MILKY_WAY_RESULTS = expand(
    "results/milky_way/{search}.{suffix}", search=config["milky_way"], suffix=["nc", "csv"]
)
if config["milky_way"]:
    MILKY_WAY_RESULTS += ["results/milky_way/models.nc", "results/milky_way/lmc/clouds.nc"]


def figure_files(figures, **wildcards):
    patterns = [f"{figure.stem}.{kind}" for figure in figures for kind in ("png", "pdf", "txt")]
    return expand(patterns, **wildcards)


def halo_figures(name):
    halo = config["halos"][name]
    possible = [figure for figure in HALO_FIGURES if len(halo["targets"]) >= figure.targets_needed]
    return [
        *figure_files(possible, halo=name),
        *figure_files([SURVEY_FIGURE], halo=name, survey=list(settings.surveys_of(name))),
        *figure_files([SEARCH_FIGURE], halo=name, search=halo["searches"]),
    ]


def all_figures():
    files = [file for halo in config["analyse"] for file in halo_figures(halo)]
    files += figure_files(MILKY_WAY_FIGURES + TOY_FIGURES)
    if HAS_ENSEMBLE:
        files += figure_files([ENSEMBLE_FIGURE])
    return files


def figures_named(*beginnings):
    return [file for file in all_figures() if Path(file).name.startswith(beginnings)]


def halo_datasets(halo):
    targets = config["halos"][halo]["targets"]
    names = ["particles", "axes", "fits", "spheres", "detectors"]
    if len(targets) > 1:
        names.append("targets")
    for target in targets:
        names += [f"{target}/{name}" for name in ("experiments", "predictions", "clumps")]
    names += [f"surveys/{survey}" for survey in settings.surveys_of(halo)]
    names += [f"searches/{search}" for search in config["halos"][halo]["searches"]]
    return [f"results/halos/{halo}/{name}.nc" for name in names]


def survey_results():
    of_survey = ["results/halos/{halo}/surveys/{survey}.nc", *SURVEY_EXPORTS]
    of_search = [
        "results/halos/{halo}/searches/{search}.nc",
        "results/halos/{halo}/searches/{search}.csv",
    ]
    files = []
    for halo in config["analyse"]:
        files += expand(of_survey, halo=halo, survey=list(settings.surveys_of(halo)))
        files += expand(of_search, halo=halo, search=config["halos"][halo]["searches"])
    return files


def all_results():
    tables = ["results/halos/{halo}/table1.csv", "results/halos/{halo}/claims.csv"]
    files = ["results/toy/validation.nc", *MILKY_WAY_RESULTS, *all_figures()]
    files += [file for halo in config["analyse"] for file in halo_datasets(halo)]
    files += expand(DETECTOR_EXPORTS + tables, halo=config["analyse"])
    files += survey_results()
    if HAS_ENSEMBLE:
        files += ["results/ensemble.nc", "results/ensemble.csv"]
    return list(dict.fromkeys(files))


def notebook_halo():
    """The notebook looks at the first halo that has a target."""
    for name in config["analyse"]:
        if config["halos"][name]["targets"]:
            return name
    raise WorkflowError("The notebook looks along sight lines. Give a halo `targets`.")
