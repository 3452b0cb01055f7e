# Needs the `slurm` extra. Add your site's names with
#   --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 100
latency-wait: 60
# sacct needs an accounting database, which not every site has.
slurm-status-command: squeue
