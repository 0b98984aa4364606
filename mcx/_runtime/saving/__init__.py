"""Checkpoints: whose a file is, when it is written, what it keeps of a run and of single values, and its format."""
