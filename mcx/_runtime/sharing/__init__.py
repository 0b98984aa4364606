"""Where work is done.

- `workers` runs jobs in order. `remote` takes them to other processes, which must first pass a `proof`.
- `sharer` chooses between sending a run's jobs and sending its points, after a `first_look` at the function. Points go
  through the queue in `pieces`.
- `pacing` has all that follows the clock.
"""
