# Exports only C names; see _real_calls.pxd.
