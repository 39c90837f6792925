"""The tuned constants of the search under tolerances, which bench/search/tolerances.py tries."""

# The model

MODEL_ROWS = 130
"""A fit's cost grows with the cube of this."""
LEAST_ROWS = 3
"""For each parameter."""
SURE_ENOUGH = 0.03
MUCH_SURER = 0.7
"""A model with more doubt than the first gives way to a smaller one with this share of it."""
LEAST_SPACING = 0.1
"""In tolerances. Trials that are closer together teach the model nothing about a corner."""
OF_RANGE = 0.02
"""The distance that counts as one tolerance in a parameter that has none."""

# When a design is confirmed

CONFIDENCE = 3.0
"""Standard deviations of the model, within which each limit must hold where it was not run."""
DISTRUST = 2.0
"""What the model predicts beyond the worst run must hold this many more times over."""
EXACTLY, NEARLY = 1e-6, 0.05
"""Of a tolerance: how far a corner may be rounded by arithmetic, and by a deck's fields."""
SAME = 0.01
"""Of a limit's spread over the tolerances: a run so near the predicted worst is the worst."""
SURROUNDINGS = 0.3
"""Of a tolerance: how far a run vouches for the points that the model puts no higher."""
NEIGHBOURHOOD = 3.5
"""In tolerances. Runs so near must have varied every part. It reaches the next standard value."""
LEAST_VARIATION = 0.9
"""In tolerances: how much, in each direction."""
FAILURE_RISK = -0.2
"""The model of failures learns -0.4 where runs succeed, and 0.6 where they fail."""
AUDIT_CONFIDENCE = 12.0
"""Spare budget tests the answer where a model that is this far off would break a limit."""

# The search

NOMINAL_SHARE = (0.25, 0.6)
"""Of the budget, spent before any corner: once a trial is feasible, and if none is."""
LEAST_BACK_OFF = 0.002
"""Of a limit's spread. A design stays so far inside, to hold when it is run."""
MOST_BACK_OFF = 0.03
"""The same for the model's doubt, while the budget allows a design to fail."""
LAST_ROUNDS = 4
"""With budget for no more than these, a design backs off by all of the model's doubt."""
LEAST_GAIN = 3e-4
"""Of the objective: less is not worth the corners of another design."""
FOLLOW_UPS = 5
"""Batches of further runs that one design may get before another is planned."""
MOST_MISSES = (2, 8)
"""Designs in a row that are expected to fail before it goes elsewhere: with an answer, and not."""
BASIN = 0.25
"""In the box: a good trial so far from every design yet tested gets a search of its own."""
