"""What to load: functions, expressions, distributions and tables, on a grid of 2^n points."""

from wsl_hw.targets.target import Target

__all__ = ["Target"]
