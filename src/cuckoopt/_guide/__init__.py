"""Models of the results, and the points that they favour. It knows no method."""

from cuckoopt._guide.guide import Guide

__all__ = ["Guide"]
