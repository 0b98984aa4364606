"""The `survey` that finds the scales of infinite ranges, before any map is trained."""
