"""From PPG to pressure: training data, scores and personal models."""
