# Exports only C names; see _layers.pxd.
