"""How sure an answer is: predictions, a calibration's intervals, and whether to stop."""

from cuckoopt._uncertainty.intervals import Calibration, Interval, calibration_of
from cuckoopt._uncertainty.precision import Precision
from cuckoopt._uncertainty.prediction import Band, Predictor
from cuckoopt._uncertainty.probes import Probes
