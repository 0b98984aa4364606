"""Where a user's code is called.

- `function` has `UserFunction`, through which every verb calls a function of points. `experiment` is its like for
  `simulate`, whose function takes a generator; `randomness` watches that it uses that.
- Each `form` of function is called in its own way: Python's by `interpreted`, with `adapters` for names and gradients;
  and C's by `compiled`, with `native` for the loop and `swallowed` for the exceptions. A run steps in at the `caller`.
- `failures` says which exceptions count as NaN, and `failed` records the points that a run skips.
- `traits` has what the first results show, and `tracing` tells a constant from a step.
"""
