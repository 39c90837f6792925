"""Models of numbers: arrays go in, and predictions come out. They know no trial and no goal."""
