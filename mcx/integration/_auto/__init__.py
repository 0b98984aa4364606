"""How ``method="auto"`` chooses: a `diagnosis` of the function, the `strategies` that it calls for, and a `ranking`."""
