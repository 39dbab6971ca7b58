"""Turns counts into estimates with 95% intervals."""
