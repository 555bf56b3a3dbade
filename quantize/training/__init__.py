"""One trainer for every network: windows, losses, the optimizer, checkpoints and prediction."""
