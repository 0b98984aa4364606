"""Changes of variable within the unit cube, one to a file. `_stored.MAPS` lists them."""
