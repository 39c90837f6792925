"""The problems, solvers and scores of frugality.py. `sets` puts them together."""
