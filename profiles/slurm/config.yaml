# Needs the `slurm` extra. Add your site's names with
#   --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
# Of all jobs together. Without it, a dry run shows every job with one thread.
cores: 1600
latency-wait: 60
# sacct needs an accounting database, which not every site has.
slurm-status-command: squeue
