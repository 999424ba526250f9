"""Exact and certified answers for loss systems."""
