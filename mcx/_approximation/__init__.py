"""Approximations to a density, for the integrators and the chains alike.

- `bounds` changes to coordinates that have none. There a density is a `surface`.
- `modes` is the search for its peaks. From waves of `starts`, it takes each `climb` by Newton's method, with the
  derivatives of `curvature`. `compass` is the step for a function that may have no derivatives. `levels` finds starts
  from a prior.
- `gaussians` is a mixture, which `gaussian_fit` fits to a `pool` of weighted points, by `shapes` and `weights`.
- `students` is a mixture of Student's t, which `student_fit` fits to draws, and `patches` adds to.

An integrator draws from its mixture by the quantiles of Sobol's points, so its heavy tails are layers of Gaussians. A
chain draws from a generator, and its local step needs the random variance of a t distribution.
"""
