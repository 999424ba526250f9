"""The methods that `solve` knows. Each module here lists its own in `METHODS`."""
