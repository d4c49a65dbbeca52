# Add your site's --default-resources slurm_partition=NAME slurm_account=NAME, if it needs them.
executor: slurm
jobs: 100
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
