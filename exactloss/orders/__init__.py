"""Finite distributions, ratio functions and stochastic orders."""
