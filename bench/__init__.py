"""Benchmarks. ``python -m bench`` runs them and writes their tables into the docs."""
