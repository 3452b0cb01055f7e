"""All that knows of Snakemake or the config file: loading, jobs, and staleness."""
