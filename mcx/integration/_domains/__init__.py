"""What an integral is over, as a map from the unit cube: a box, nested limits, a shape or a distribution."""
