"""Aer, IBM's fake backends and IBM Runtime. Importing this package imports none of them."""

from wsl_hw_ibm.lookup import IbmProvider

provider = IbmProvider()

__all__ = ["provider"]
