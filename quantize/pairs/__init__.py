"""A recording with its known pressures, and what a network is shown of it."""
