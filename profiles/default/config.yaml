__use_yte__: true
__definitions__:
  - from halolens.pipeline.profile import default_unless_set

cores: ?default_unless_set("cores")
rerun-incomplete: ?default_unless_set("rerun-incomplete")
keep-going: ?default_unless_set("keep-going")
logger: ?default_unless_set("logger")
scheduler: ?default_unless_set("scheduler")
# Snakemake's lock outlives a killed run. The Snakefile takes one that does not.
nolock: true
