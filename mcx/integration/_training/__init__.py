"""Pilot runs, and the fitting of maps to them. Nothing here has any part in a result but through the map."""
