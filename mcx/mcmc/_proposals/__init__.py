"""What ``proposal=`` takes: the offers that the Metropolis-Hastings kernel accepts or rejects."""
