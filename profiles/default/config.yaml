# What a bare `snakemake` needs. A flag, or a profile of your own, overrides each line.
__use_yte__: true
__definitions__:
  - from halolens.pipeline.profile import unless_chosen

# On one machine `jobs` is another name for `cores`, and a cluster's cores are not this machine's.
cores: ?unless_chosen("all", "cores", "jobs", "executor")
# A killed run resumes.
rerun-incomplete: ?unless_chosen(True, "rerun-incomplete", "ignore-incomplete")
# One bad halo does not cost the others their results.
keep-going: ?unless_chosen(True, "keep-going")
logger: ?unless_chosen(["halolens"], "logger")
