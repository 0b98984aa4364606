# Exports only C names; see _recognise.pxd.
