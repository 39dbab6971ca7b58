"""The mathematics of circuit synthesis, in NumPy and SciPy only."""
