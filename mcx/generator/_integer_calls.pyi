# Exports only C names; see _integer_calls.pxd.
