"""Reading numbers from what a solver writes, and from files of measurements."""
