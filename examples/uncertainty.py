"""Uncertain inputs through a model: a calibration, and then a structure whose inputs depend on each other."""

from scipy import stats

import mcx
from mcx.sampling import Conditional, Joint, Normal, Uniform
from mcx.simulation import propagate

# The calibration of a 100 g weight against a reference, in air. Masses are in mg.
weighing = {
    "reference": Normal(100_000, 0.050),
    "difference": Normal(1.234, 0.020),
    "air": Uniform(1.1, 1.3),
    "density": Uniform(7000, 9000),
    "reference_density": Uniform(7950, 8050),
}


def excess_mass(reference, difference, air, density, reference_density):
    buoyancy = (air - 1.2) * (1 / density - 1 / reference_density)
    return (reference + difference) * (1 + buoyancy) - 100_000


mass = propagate(excess_mass, weighing, 10**6, method="sobol", rng=1)
low, high = mass.interval(0.95, shortest=True)
print(f"excess mass {mass.mean} mg, with a standard uncertainty of {mass.sd}")
print(f"shortest 95% interval: {low} to {high}")

# A tie rod. Strong steel tends to come in thin bars, so strength and area have a rank correlation.
rod = Joint({"strength": stats.lognorm(0.08, scale=400), "area": Normal(500, 15)}, correlation=-0.4, kind="spearman")
capacity = propagate(lambda strength, area: strength * area / 1000, rod, method="sobol", rng=2)
print(f"capacity in kN at 0.1%, 5% and 50%: {capacity.quantile([0.001, 0.05, 0.5])}")

# Its load. The scatter of a gust's force grows with the wind.
storm = Conditional({"wind": stats.weibull_min(2, scale=10), "force": lambda wind: stats.gumbel_r(2 * wind, wind / 4)})
load = propagate(lambda wind, force: force, storm, method="latin", rng=3)
print(f"mean of the worst 1% of loads, in kN: {load.expected_shortfall(0.99)}")


def margin(rod, storm):
    return rod[:, 0] * rod[:, 1] / 1000 - storm[:, 1]


failure = mcx.probability(margin, {"rod": rod, "storm": storm}, n=30_000, rng=4)
print(f"chance of failure: {failure}")
