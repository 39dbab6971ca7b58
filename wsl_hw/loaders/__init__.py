"""One file per method, each turning a target into a loader."""
