"""Every tuned constant of the guide, and the switches of bench/search/guide_ablations.py.

Lengths are in the box, which runs from -1 to 1. D is the number of variables.
"""

from typing import NamedTuple

# Switches, each of which takes one part out

DESCENDS = True
LOG_INPUTS = True
LEARNS_METRIC = True
MOVES_DISCRETELY = True
FINDS_BOUNDARIES = True
FINDS_PENALTIES = True

# Sharing the budget


class Credit(NamedTuple):
    """The trials that the proposers are granted."""

    advance: float  # at the start, times D + 1
    per_success: float
    per_egg: float  # for each trial of the nests


# The more that the trials say of the goal's shape, the more a step on the models is worth.
CREDIT_FOR_MANY_TERMS = Credit(15, 1.5, 1)
CREDIT_FOR_ONE_TERM = Credit(10, 1.5, 0.4)
CREDIT_FOR_MANY_VARIABLES = Credit(8, 0.5, 0.05)
FEW_VARIABLES = 13  # beyond it, the trials that are fitted can't determine a quadratic
LAST_STRETCH = 4  # times D: in so few trials neither the nests nor a new basin could pay
GLOBAL_VARIABLES = 13  # with more, a model of the whole box learns too slowly to lead
GLOBAL_SPAN = 30  # times D: the trials after which the nests explore, at far less cost
OPENING = 4  # times D: the global steps that choose the first basin
ROUND = 2  # times D: those after each descent
STEPS_PER_SUCCESS = 2  # a round goes on for as long as it betters the best trial
LATTICE_SHARE = 0.75  # of the variables: with so many discrete, global steps take the lead
SHORT_BUDGET = 25  # times D: with no larger budget, the last digits wait until the end
LONG_BUDGET = 60  # times D: with more and one term, free workers do better to serve the nests
MOST_OUT = 2  # steps of a descent with one term. Early on it is 1, as global steps do better
EXTRA_STEPS_OUT = 7  # beyond D, with many terms, each of which learns from a geometry step

# The training set and the models. These sizes bound the cost of a step.

LATEST_TRIALS = 600
BEST_TRIALS = 200
SEARCHED_TRIALS = 5000  # for those best ones
MAX_LIMITS = 400  # of more, those nearest to binding are modelled
MAX_KINKS = 2000  # of more absolute values, the largest are taken to keep their signs
LOG_PRICE = 3  # the odds that logarithms of the variables must win by
CHOICE_DISTANCE = 0.7  # in each of the two flags that differ, so 1 in all
PENALTY_LEAP = 1e3  # a value this many times worse than the next says nothing of its neighbours
WIDE_TRIALS = 18  # times D, for screening: enough to see past the nearest ripples
WIDE_TRIALS_UNDER_NOISE = 60
MAX_WIDE_TRIALS = 300

# Global steps

GLOBAL_TRIALS = 100  # that the Gaussian process is fitted to, since its cost grows as their cube
GLOBAL_LIMITS = 16  # terms: with more, it models only the worst element of each constraint
CELL = 0.005  # of the trials in a cell so small it takes one, as a descent's would crowd out all
COLD_GROWTH = 1.6  # of the results, after which it is tuned afresh, to leave a wrong explanation
COLD_STEPS = 8
WARM_GROWTH = 1.04  # after which it is tuned by one more step
CANDIDATES = 200  # drawn at random; half as many are bred from the best in each refinement
REFINEMENTS = 3  # enough to find a basin, and the descent does the rest
LATTICE_REFINEMENTS = 5  # where no descent may follow
LEADERS = 5  # that are bred from
LEAST_GAIN = 0.02  # of the cost's spread: less would lead back into the basin that is known
FEASIBILITY_WEIGHT = 1.5  # a power of the chance, as the tails of a limit's model are too hopeful
DISCOUNT_ON_BOUNDS = 0.5  # of the deviation, or the corners would take most of the trials
CYCLE = 4  # where it refines, one step in so many may go anywhere, and one favours a neighbour
REACH = 0.1, 0.6  # the others stay within a distance from the best trial that is drawn from here
NEIGHBOUR_BONUS = 6  # in the logarithm of the expected improvement

# The trust region

FIRST_RADIUS = 0.4  # wide, so that the first steps pass over small dips
RADIUS_AT_X0 = 0.1  # a design that has beaten the first pass is probably near its optimum
LARGEST_RADIUS = 1.0
SETTLED_RADIUS = 1e-3  # within which models that promise nothing are believed
SMALLEST_RADIUS = 1e-10
POOR_RATIO = 0.1  # of the true gain to the expected: below it, a step has failed
GOOD_RATIO = 0.5  # and above it, the radius may double
SHRINK = 0.8  # gently, since each trial also mends the models
SHRINK_ON_FAILURE = 0.9
CUT_WITHOUT_GAIN = 5  # divides the radius where the models promise nothing, which costs no trial
COLLAPSE = 100  # a radius that falls by this factor without a sound step is on a ridge
HORIZON = 200  # radii, beyond which the cost is no longer taken for a quadratic
MAX_STRETCH = 1e4  # of the metric, whose square must stay well within rounding
ENOUGH_COVERAGE = 0.07  # of the least known direction, or a geometry step follows a failed one
GEOMETRY_DIRECTIONS = 3  # of those least known, in case a bound or a constraint is in the way
SUSPECT_FAILURE_RATE = 0.3  # above it, failures are taken to fill a region
MAX_PENALTY_WEIGHT = 1e3  # of breaking a limit, which a step does where it can't meet them all
MARGIN = 1e-9  # of a limit's change across the region, so that rounding does not break it
OVERSHOOT = 0.5  # of the centre's excess: a step aims so far inside, as the last one fell short
FUNNEL = 0.05  # no step may raise the scaled violation above this (Gould and Toint 2010)
MOST_FALL = 0.6  # of a variable's distance from 0, in one step under limits
DISCRETE_MOVE_TRIALS = 150  # that are fitted: many, since other values are far away

# Restarts

COARSE_GAIN = 1e-3  # of the cost's spread: with less to gain, a basin's depth is known
COARSE_LENGTH = 0.03  # provided that the steps are this short, as they are not in a long valley
LATER_RADIUS = 0.25  # of later descents, which a wider one would lead back to the known basin
SAME_BASIN = 0.05  # a descent this near to where another ended will end there too
NEW_BASIN = 0.25  # in each coordinate, from all starts and ends so far
HOPELESS_LAG = 30  # times the gain of a step: a descent so far behind the best won't catch up
HOPELESS_LENGTH = 0.1  # of its steps, at which that is believed while the budget is short
START_CANDIDATES = 100  # of the best trials
START_DRAWS = 4  # of which a new start is the loneliest: more would favour the corners
REMEMBERED_DESCENTS = 40
REMEMBERED_STEPS = 1000  # more than the training set holds

# Jitter

SHORT_STEP = 0.1  # on a smooth function, a step this short seldom makes things worse
JITTER_SIGNS = 2  # such steps, after which one trial tests for jitter
JITTER_STEP = 5e-5  # over which a smooth output changes far less than a jitter of 0.1%
JITTER_EXCESS = 5  # times the change that the slopes explain
JITTER_MARGIN = 0.25  # deviations of the jitter, by which a limit should hold

# Noise

NOISE_CHECKS = 12  # repeats of the best trial in a run, since the noise may vary with the place
NOISE_REPEATS = 6  # the latest, which give its size
FINAL_REPEATS = 4, 100  # the bounds of the twentieth of the budget that estimates the answer
MODEL_VOTES = 2  # what the models' estimate of the noise counts for, in repeats
SELECTION_BIAS = 1.5  # widens a model's standard error: the point was chosen for its low value
FIRST_SPREAD = 0.05  # of the samples that average the noise away
SAMPLE_RISE = 8  # deviations of the noise, by which the cost should rise at those samples
SAMPLES_PER_STEP = 3  # where the gain is lost in the noise

# Several objectives

FRONT_TRIALS = 400, 400  # so many of the front, and of the latest, are learnt from
BLIND_FRONT_TRIALS = 100, 200  # the same without models, where a pass must be quick
FEWEST_PARENTS = 8  # a smaller front is filled up from behind, or breeding would stall
FEWEST_BLIND_PARENTS = 30
END_COPIES = 8  # of each end among the parents, since only the ends can lengthen the front
EXPLORING_SHARE = 0.08  # of the steps, which look for a separate piece of the front
LOCAL_SHARE = 0.25  # of the steps, which model only the neighbourhood of one trial
GENERATIONS, EGGS = 2, 200  # that are bred on the models. Polishing does the rest
SLIDING_SHARE = 0.3  # of the eggs, which move along the front
MUTATION_SHARE = 0.4  # of the eggs, which leap in a coordinate or two
RESAMPLING_SHARE = 0.25  # of the leaps, which may land anywhere
SHORTLIST = 20  # eggs whose hypervolume, which is slow, is worked out
LOG_GAPS = -3, -1.5  # the least distance from a trial lies between these powers of ten
LOG_MARGINS = -3, -1  # and so does the share of its room that is left within each limit
FARTHEST_REFERENCE = 300.0  # times the usual distance: a far point rewards longer ends
POLISHING_RADIUS = 0.5
SHARE_OF_SUM = 0.05  # lets the other objectives improve where one can't
RELEVANCE_TRIALS, RELEVANCE_TERMS = 60, 20  # few, since the scales are fitted at each step
