"""The global search, by a Gaussian process and its expected improvement."""
