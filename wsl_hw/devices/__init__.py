"""What a device is, how one is found, and how circuits are compiled for it."""
