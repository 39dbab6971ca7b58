"""Submits, stores, resumes and compares runs."""
