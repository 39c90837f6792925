"""The points that models of the outputs propose. It knows no method. See docs/guide.md."""

from cuckoopt._guide.chart import Chart
from cuckoopt._guide.data import TrainingSet
from cuckoopt._guide.guide import Guide
from cuckoopt._guide.proposer import Situation
