# Exports only C names; see _integers.pxd.
