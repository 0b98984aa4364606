"""`workers` runs jobs in order. `remote` takes them to other processes, and `pacing` says what is worth the trip."""
