"""Running a study's program: its command, its processes, and where they run."""
