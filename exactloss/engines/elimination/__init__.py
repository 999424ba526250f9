"""Loss networks by conditional decomposition (Choudhury, Leung and Whitt's dimension reduction).

A set of classes has a *table*: its weight for each way of using the links that it shares with the
other classes. Two tables merge by convolution, and a link is summed out as soon as all its users
are in one table. So the cost follows the most links that are open at once, the network's width.

`shapes` forecasts a merge's cost, `ordering` chooses the merges, and `schedule` how each is done.
`entries` has the arithmetic and `tables` the storage. `kernels` and `line_kernels` carry out one
merge, `message_passing` runs them all, and `sums` and `fixed_point` read the totals off.
"""
