"""Models of the outputs, and the points that they propose. It knows no method."""

from cuckoopt._guide.front import FrontGuide
from cuckoopt._guide.guide import Guide
from cuckoopt._guide.situation import Situation
from cuckoopt._surrogate.threads import one_blas_thread

__all__ = ["FrontGuide", "Guide", "Situation", "one_blas_thread"]
