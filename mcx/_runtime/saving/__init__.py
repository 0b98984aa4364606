"""Checkpoints: whose a file is, when it is written, what an estimate keeps in it, and its format."""
