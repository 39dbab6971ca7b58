"""Load a function into a quantum state, run it on a device, and measure how good it is."""
