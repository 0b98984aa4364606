"""What every long computation runs on.

    calling   the user's function
    sharing   workers: threads, executors and Dask
    saving    checkpoints
    driving   the loop that advances an estimator until it is to stop

`blocks` says how a run is cut up, and `streams` gives each piece its random numbers.
"""
