"""What a student learns to say of a whole beat: its AIx, whether it is a pulse, and how far off it may be."""

import torch
from torch import Tensor
from torch.nn import functional

from capedge.model.spec import AIX, DISTORTED, FOOT, FOREIGN, PPG_DISTORTED
from quantize.training.losses import masked_mean, stretches
from quantize.training.windows import Batch

#: The share of beats whose error of central SBP the expected error is to cover.
COVERAGE = 0.9
#: Against a wave's error in mmHg. Ten points of AIx weigh as much as one.
_AIX_WEIGHT, _FOREIGN_WEIGHT, _DISTORTED_WEIGHT, _FOOT_WEIGHT = 10.0, 3.0, 3.0, 10.0
#: A missed foot loses two beats, where a false one is soon refused.
_MISSED_FOOT_WEIGHT = 2.0
#: The log of the odds in an output of one span.
_LOGIT_GAIN = 16.0


def beat_loss(outputs: Tensor, batch: Batch, *, takes_ppg: bool) -> Tensor:
    """But for a PPG's feet, the path reads these outputs as means over a beat, so only those are trained."""
    samples = outputs.shape[1]
    ends = torch.arange(samples, device=outputs.device) + batch.beat_samples.long()
    window, start = ((batch.beat_samples > 0) & (ends <= samples)).nonzero(as_tuple=True)
    totals = functional.pad(outputs[..., AIX : PPG_DISTORTED + 1].cumsum(dim=1), (0, 0, 1, 0))
    means = (totals[window, ends[window, start]] - totals[window, start]) / batch.beat_samples[
        window, start, None
    ]
    aix = batch.aix[window, start]
    loss = _AIX_WEIGHT * masked_mean((means[:, 0] - aix.nan_to_num()).abs(), aix.isfinite().float())

    def surprise(output: int, truth: Tensor) -> Tensor:
        logits = _LOGIT_GAIN * means[:, output - AIX]
        losses = functional.binary_cross_entropy_with_logits(logits, truth[window].float(), reduction="none")
        return masked_mean(losses, torch.ones_like(losses))

    loss = loss + _FOREIGN_WEIGHT * surprise(FOREIGN, batch.foreign)
    if not takes_ppg:
        return loss + _DISTORTED_WEIGHT * surprise(DISTORTED, batch.distorted)
    if outputs.shape[-1] > PPG_DISTORTED:
        loss = loss + _DISTORTED_WEIGHT * surprise(PPG_DISTORTED, batch.distorted)
    missed = functional.binary_cross_entropy_with_logits(
        _LOGIT_GAIN * outputs[..., FOOT],
        batch.upstroke,
        reduction="none",
        pos_weight=torch.tensor(_MISSED_FOOT_WEIGHT),
    )
    return loss + _FOOT_WEIGHT * masked_mean(
        missed, torch.maximum(batch.known[..., 0], batch.foreign[:, None])
    )


def interval_loss(residuals: Tensor, expected_error: Tensor, batch: Batch) -> Tensor:
    """The pinball loss, which is least when the expected error is the COVERAGE quantile of the real one.

    It is taken against the truth alone: to agree with a teacher is no reason to be sure.
    """
    targets = torch.cat([batch.true_central.nan_to_num(), batch.targets[..., 1:]], dim=-1)
    misses = stretches(batch.pulse + residuals.detach()).amax(dim=-1) - stretches(batch.pulse + targets).amax(
        dim=-1
    )
    errors = misses[..., 0]
    if misses.shape[-1] > 1:
        # A cuff takes out what the peripheral peak is off by on average.
        errors = errors - (misses[..., 1] * stretches(batch.known)[..., 1, :].amin(dim=-1)).mean(
            dim=1, keepdim=True
        )
    span_mmhg = stretches(batch.span_mmhg).mean(dim=-1)[..., 0]
    excess = (errors.abs() - stretches(expected_error).mean(dim=-1)) * span_mmhg
    known = stretches(batch.true_central.isfinite().float()).amin(dim=-1)[..., 0]
    return masked_mean(torch.maximum(COVERAGE * excess, (COVERAGE - 1) * excess), known)
