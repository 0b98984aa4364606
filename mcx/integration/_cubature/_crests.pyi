"""It has only C functions, for `_tree`."""
