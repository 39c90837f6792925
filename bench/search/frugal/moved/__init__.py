"""Problems whose boxes each seed crops and turns about, so that the centre is worth nothing.

The gap is (f - f*) / (the median of f over the box - f*). Every third problem of each set was put
aside before any tuning.
"""
