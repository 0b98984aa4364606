# Exports only C names; see _reals.pxd.
