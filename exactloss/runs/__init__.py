"""Long runs: one task for each system, serial, in local processes or on a cluster, resumable."""
