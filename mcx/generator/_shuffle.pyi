# Exports only C names; see _shuffle.pxd.
