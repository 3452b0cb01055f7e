cores: all
rerun-incomplete: true
# One bad halo must not cost the others their results.
keep-going: true
# Snakemake's lock outlives a killed run. The Snakefile takes one that does not.
nolock: true
# The default solves an integer program for each round of jobs, which outlasts most of them.
scheduler: greedy
