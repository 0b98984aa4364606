# Exports only C names; see _gamma.pxd.
