"""What ``method=`` takes, one to a file. `registry` lists those that have a name.

An `adaptive` method first trains a map of the cube, and then measures through it with new points, by one of the
`schemes`. The map is frozen while it measures, and no training point is used again, so the estimate has no bias.
"""
