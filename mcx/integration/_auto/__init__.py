"""How ``method="auto"`` chooses: `candidates` trains the maps worth trying, and `ranking` compares them."""
