"""Amazon Braket's local simulators, emulators and cloud devices."""
