"""Amazon Braket's simulators, emulators and cloud devices. Importing this imports no SDK."""

from wsl_hw_braket.lookup import BraketProvider

provider = BraketProvider()

__all__ = ["provider"]
