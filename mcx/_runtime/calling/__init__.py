"""Where a user's code is called.

function     `UserFunction`, through which every verb calls a function of points
experiment   its like for `simulate`, whose function takes a generator
failures     which exceptions count as NaN
interpreted  Python functions, of one point or of a batch; `gradient` joins one to its gradient
compiled     C function pointers, by way of `native`; `swallowed` recovers their exceptions
traits       what the first results show; `tracing` tells a constant from a step
"""
