"""Running a study on a Slurm queue, where each run is a job that outlives the runner."""
