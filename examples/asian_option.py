"""A call on the mean of twelve monthly prices. The call on their geometric mean has a formula, so it is a control."""

import numpy as np
from scipy.stats import norm

import mcx

SPOT, STRIKE, RATE, VOLATILITY = 100, 100, 0.05, 0.2
times = np.arange(1, 13) / 12
mean = np.log(SPOT) + (RATE - VOLATILITY**2 / 2) * times
covariance = VOLATILITY**2 * np.minimum.outer(times, times)
log_prices = mcx.sampling.MultivariateNormal(mean, covariance)


def arithmetic(x):
    return np.exp(-RATE) * np.maximum(np.exp(x).mean(axis=1) - STRIKE, 0)


def geometric(x):
    return np.exp(-RATE) * np.maximum(np.exp(x.mean(axis=1)) - STRIKE, 0)


centre, spread = mean.mean(), np.sqrt(covariance.mean())
z = (centre - np.log(STRIKE)) / spread
known = np.exp(-RATE) * (np.exp(centre + spread**2 / 2) * norm.cdf(z + spread) - STRIKE * norm.cdf(z))

plain = mcx.expect(arithmetic, log_prices, method="plain", n=2**18, rng=1)
best = mcx.expect(arithmetic, log_prices, method=[mcx.integration.Control(geometric, known), "qmc"], n=2**18, rng=1)
print(f"plain          {plain}\ncontrol + qmc  {best}")
