"""What every long computation runs on: callbacks, blocks with their own streams, and workers."""
