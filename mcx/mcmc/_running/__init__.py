"""The `runner` takes a kernel through its segments, for as long as `stopping` asks, and so lengthens a `trace`."""
