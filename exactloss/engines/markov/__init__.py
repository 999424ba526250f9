"""Finite Markov chains with rational rates: building them, and their steady state."""
