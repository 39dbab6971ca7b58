"""Picks the method, the accuracy and the qubits."""
