"""The exact and certified algorithms."""
