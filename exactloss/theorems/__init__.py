"""The catalogue of published statements."""
