"""Checkpoints: writing them, reading every version, and going on from one."""
