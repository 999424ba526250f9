"""Pictures of results, with Matplotlib. `exactloss.plots` lists the public ones."""
