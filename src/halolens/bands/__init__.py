"""From noisy simulations to a band: the jackknife, the predictive distribution, and factors."""
