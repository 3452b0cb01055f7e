# The named targets. Each builds only what it needs.


rule figures:
    input:
        all_figures(),


rule milky_way:
    input:
        MILKY_WAY_RESULTS,
        figure_files(MILKY_WAY_FIGURES),


rule toy:
    input:
        "results/toy/validation.nc",
        figure_files(TOY_FIGURES),


rule paper:
    input:
        "results/paper.txt",
        figures_named("fig"),
        expand(
            ["results/halos/{halo}/table1.csv", "results/halos/{halo}/claims.csv"],
            halo=config["analyse"],
        ),


rule surveys:
    input:
        survey_results(),
        figures_named("limit_", "search_"),


rule detectors:
    input:
        expand(["results/halos/{halo}/detectors.nc", *DETECTOR_EXPORTS], halo=config["analyse"]),
        figures_named("speeds", "recoils", "axions"),
