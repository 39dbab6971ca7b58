"""The wsl-hw command: one file per verb."""
