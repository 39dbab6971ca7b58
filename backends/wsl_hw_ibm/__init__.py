"""Aer, IBM's fake backends and IBM Runtime."""
