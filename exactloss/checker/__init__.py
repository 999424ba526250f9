"""Rechecks saved verdicts with the standard library alone."""
