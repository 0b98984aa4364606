"""The evidence, by bridge sampling (Meng and Wong 1996) between the chains' draws and their independent offers.

Each jump weighs an offer from the mixture q against the chain's own point, which is from the posterior. With weights
w = likelihood * prior / q, and any function h, the evidence is the offers' mean of w h(w) over the draws' mean of h(w).
So it costs no evaluation of its own. The mixture was fitted in warm-up, and so owes nothing to either sample.
"""

import math

import numpy as np

from mcx._arguments import Floats
from mcx.stats import Estimate

ITERATIONS = 40  # each gains about a digit


def log_evidence(log_weights: Floats) -> Estimate:
    """Return its logarithm, from a trace's statistic `LOG_WEIGHTS`. The chains are independent, and give the error."""
    from scipy.special import expit

    chains = len(log_weights)
    pairs = log_weights.reshape(chains, -1, 2)
    held, offered = pairs[:, ~np.isnan(pairs[0, :, 0])].transpose(2, 0, 1)
    if not (offered > -np.inf).any():
        return Estimate(math.nan, math.nan)

    # The best h is 1 / (w + ratio * evidence), where ratio is the number of offers for each effective draw.
    acceptance = max(float(np.exp(np.minimum(offered - held, 0)).mean()), 1 / held.size)
    log_ratio = math.log((2 - acceptance) / acceptance)
    log_z = float(np.median(held))
    for _ in range(ITERATIONS):
        of_offers = expit(offered - log_z - log_ratio).mean(axis=1) + 1e-300
        of_draws = expit(log_z + log_ratio - held).mean(axis=1) + 1e-300
        log_z += math.log(of_offers.mean() / of_draws.mean()) + log_ratio
    terms = of_offers / of_offers.mean() - of_draws / of_draws.mean()
    return Estimate(log_z, float(terms.std(ddof=1)) / math.sqrt(chains), dof=chains - 1)
