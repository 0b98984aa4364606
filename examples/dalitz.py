"""The Dalitz plot of a decay to three particles, with a resonance in the first two. It writes dalitz.png."""

import numpy as np

import mcx

decay = mcx.simulation.PhaseSpace(1.865, [0.494, 0.140, 0.135])  # GeV
momenta, weights = decay.weighted(500_000, rng=1)
s12, s23 = ((momenta[:, i] + momenta[:, i + 1]) ** 2 @ [1, -1, -1, -1] for i in (0, 1))
resonance = 1 / ((s12 - 0.892**2) ** 2 + (0.892 * 0.05) ** 2)

# Phase space alone fills the plot evenly, so its volume is the plot's area times π² / (4 M²).
area = mcx.Tally().add(weights * 4 * decay.energy**2 / np.pi**2).estimate()
print(f"area  {area} GeV^4")

plot = mcx.Histogram([np.linspace(0.3, 3.1, 90), np.linspace(0, 2, 90)])
plot.add(np.column_stack([s12, s23]), weights * (1 + resonance / 100))
ax = mcx.plot.histogram(plot, density=True)
ax.set(xlabel="$s_{12}$, GeV²", ylabel="$s_{23}$, GeV²")
ax.figure.savefig("dalitz.png")
