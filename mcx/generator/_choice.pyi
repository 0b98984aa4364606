# Exports only C names; see _choice.pxd.
