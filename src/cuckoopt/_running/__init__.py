"""A whole run in one call: the one evaluation loop, and the workers that it feeds."""
