"""How a kernel is tuned before any draw is kept. `_running/burn_in.py` says what an adaptation is.

`random_walk` has that of `metropolis`, and `methods` that of `sample`. There `warm_up`, or `ladder` for tempering,
tunes the kernels over `rounds`, and refits the mixture between them.
"""
