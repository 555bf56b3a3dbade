"""The errors that training lowers, all in mmHg."""

from torch import Tensor

from quantize.training.settings import STRETCH_SAMPLES
from quantize.training.windows import Batch


def masked_mean(values: Tensor, known: Tensor) -> Tensor:
    return (values * known).sum() / known.sum().clamp(min=1)


def stretches(windows: Tensor) -> Tensor:
    """From (windows, samples, waves) to (windows, seconds, waves, a second's samples)."""
    return windows.unfold(1, STRETCH_SAMPLES, STRETCH_SAMPLES)


def wave_mae(residuals: Tensor, batch: Batch) -> Tensor:
    return masked_mean((residuals - batch.targets).abs() * batch.span_mmhg, batch.known)


def peak_errors(residuals: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
    """The absolute error of each second's highest pressure, which stands for SBP, and whether it is known."""
    true_peaks = stretches(batch.pulse + batch.targets).amax(dim=-1)
    peaks = stretches(batch.pulse + residuals).max(dim=-1).values
    return (peaks - true_peaks).abs() * stretches(batch.span_mmhg).mean(dim=-1), stretches(batch.known).amin(
        dim=-1
    )


def peak_mae(residuals: Tensor, batch: Batch) -> Tensor:
    return masked_mean(*peak_errors(residuals, batch))


def slope_mae(residuals: Tensor, batch: Batch) -> Tensor:
    """The error of the change from one sample to the next, which is where ripple shows."""
    errors = (residuals - batch.targets).diff(dim=1).abs() * batch.span_mmhg[:, 1:]
    return masked_mean(errors, batch.known[:, 1:] * batch.known[:, :-1])


def ripple_mae(residuals: Tensor, batch: Batch) -> Tensor:
    """The error of the waves' bends. The peripheral one counts double: what coupling takes has none."""
    errors, known = residuals - batch.targets, batch.known[:, 4:] * batch.known[:, :-4]
    bends = (errors[:, 4:] - 2 * errors[:, 2:-2] + errors[:, :-4]).abs() * batch.span_mmhg[:, 4:]
    return masked_mean(bends[..., 0], known[..., 0]) / 2 + masked_mean(bends[..., 1], known[..., 1])
