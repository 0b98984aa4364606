"""Markov transitions, one to a file. `kernel` says what each must supply, and `cycle` takes several in turn."""
