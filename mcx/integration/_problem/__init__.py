"""The user's problem as a function on the unit cube, and what can be told of it apart from any method."""
