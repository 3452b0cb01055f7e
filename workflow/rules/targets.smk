# The named targets. Each builds only what it needs.


rule figures:
    input:
        all_figures(),


rule milky_way:
    input:
        MILKY_WAY_RESULTS,
        figure_files(MILKY_WAY_STEMS),


rule toy:
    input:
        "results/toy/validation.nc",
        figure_files(TOY_STEMS),


rule paper:
    input:
        "results/paper.txt",
        figures_named("fig"),
        expand([f"{HALO}/table1.csv", f"{HALO}/claims.csv"], halo=settings.analyse),


rule surveys:
    input:
        survey_results(),
        figures_named("limit_", "search_"),


rule detectors:
    input:
        expand([f"{HALO}/detectors.nc", *DETECTOR_EXPORTS], halo=settings.analyse),
        figures_named("speeds", "recoils", "axions"),
