"""Which circuits to run: herald protocol, settings, folds and calibrations."""
