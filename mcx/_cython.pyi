"""Cython's support code, which setup.py generates and the other compiled modules share."""
