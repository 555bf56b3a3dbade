"""Trains a network. Pre-training, fine-tuning, distillation and quantization-aware training all come here."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from rich.console import Console
from rich.progress import Progress
from torch import nn

from capedge.errors import CapedgeError, UsageError
from quantize.pairs.features import Example
from quantize.training.checkpoint import Check, Run
from quantize.training.losses import peak_mae, wave_mae
from quantize.training.network import WaveNetwork
from quantize.training.settings import Settings
from quantize.training.soap import Soap
from quantize.training.windows import Batch, Group, Windows

_WARM_UP_SHARE = 0.03
_MAX_GRADIENT_NORM = 10.0
_VALIDATION_BATCH = 32


def fit(
    network: WaveNetwork,
    groups: Sequence[Group],
    validation: Sequence[Example],
    settings: Settings,
    *,
    device: str = "cpu",
    checkpoint: Path | None = None,
    title: str | None = None,
) -> list[Check]:
    """Lower the weighted sum of the groups' errors, and leave the network with its best weights, on the CPU.

    The paper's fine-tuning loss is `[Group(target), Group(source, alpha)]` with `Settings(l2=...)`.
    A run goes on from `checkpoint` if that file exists, with the result that an unbroken run gives.
    With a `title`, progress is shown on standard error. Returns every check; the first is before any step.
    """
    place = choose_device(device)
    network.to(place)
    network.window = settings.window
    frozen = layers_named(network, settings.frozen).requires_grad_(False)
    trained = [parameter for parameter in network.parameters() if parameter.requires_grad]
    kind = Soap if settings.optimizer == "soap" else torch.optim.Adam
    optimizer = kind(trained, lr=settings.learning_rate)
    run = Run(network, optimizer)
    windows = Windows(groups, settings.window, network.margins, network.learned_waves)
    total_weight = sum(group.weight for group in groups)
    held_out = _validation_batches(network, validation, settings, place)

    def train(step: int, random: np.random.Generator) -> None:
        optimizer.param_groups[0]["lr"] = settings.learning_rate * _schedule(step, settings.steps)
        # Drawing the groups by their weights gives their weighted mean error in one pass.
        loss = total_weight * network.loss(windows.draw(settings.batch, random, place), settings.peak_weight)
        if settings.l2:
            loss = loss + settings.l2 * sum(parameter.square().sum() for parameter in trained)
        optimizer.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        if not nn.utils.clip_grad_norm_(trained, _MAX_GRADIENT_NORM, foreach=True).isfinite():
            raise CapedgeError(f"Training diverged at step {step + 1}. Lower the learning rate.")
        optimizer.step()

    if checkpoint is not None and checkpoint.exists():
        run.restore(checkpoint)
    else:
        _check(run, 0, held_out, settings)
    with Progress(console=Console(stderr=True), disable=title is None, transient=True) as progress:
        task = progress.add_task(title or "", total=settings.steps, completed=run.checks[-1].step)
        while (first := run.checks[-1].step) < settings.steps and not _out_of_patience(run.checks, settings):
            # Seeding each round afresh spares the checkpoint the generators' states.
            random = np.random.default_rng([settings.seed, first])
            torch.manual_seed(int(random.integers(2**63)))
            network.train()
            for layer in frozen.modules():
                # cuDNN cannot pass gradients through a recurrent layer that is not in training.
                layer.training = isinstance(layer, nn.RNNBase)
            last = min(first + math.ceil(settings.steps / settings.checks), settings.steps)
            for step in range(first, last):
                train(step, random)
                progress.advance(task)
            check = _check(run, last, held_out, settings)
            if checkpoint is not None:
                run.save(checkpoint)
            if title is not None:
                errors = f"wave {check.wave_mae_mmhg:.3f}, peak {check.peak_mae_mmhg:.3f} mmHg"
                progress.console.print(f"{title}, step {last} of {settings.steps}: {errors}", highlight=False)
    network.load_arrays(run.best_weights)
    network.requires_grad_(True).cpu().eval()
    return run.checks


def best_check(checks: Sequence[Check], settings: Settings) -> Check:
    """The one whose weights `fit` keeps. Of equals the last, which has learned most of what is unchecked."""
    return min(
        reversed(checks), key=lambda check: check.wave_mae_mmhg + settings.peak_weight * check.peak_mae_mmhg
    )


def choose_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0].split(". ")[0][:80]
        raise UsageError(f"torch cannot use the device {name!r}: {cause}. Try --device cpu.") from error
    return device


def layers_named(network: WaveNetwork, names: Sequence[str]) -> nn.ModuleList:
    """Those to freeze."""
    layers = {name: layer for name, layer in network.named_children() if list(layer.parameters())}
    if not set(names) < set(layers):
        raise UsageError(f"Cannot freeze {', '.join(names)}. Choose some, not all, of: {', '.join(layers)}.")
    return nn.ModuleList(layers[name] for name in names)


def _schedule(step: int, steps: int) -> float:
    return min((step + 1) / (_WARM_UP_SHARE * steps + 1), (steps - step) / ((1 - _WARM_UP_SHARE) * steps), 1)


def _validation_batches(
    network: WaveNetwork, examples: Sequence[Example], settings: Settings, device: torch.device
) -> list[Batch]:
    windows = Windows([Group(examples)], settings.window, network.margins, network.learned_waves)
    random = np.random.default_rng(0)
    count = math.ceil(settings.validation_windows / _VALIDATION_BATCH)
    return [windows.draw(_VALIDATION_BATCH, random, device) for _ in range(count)]


@torch.no_grad()
def _check(run: Run, step: int, batches: Sequence[Batch], settings: Settings) -> Check:
    run.network.eval()
    errors = []
    for batch in batches:
        residuals = run.network.answer(batch)
        errors.append([float(wave_mae(residuals, batch)), float(peak_mae(residuals, batch))])
    check = Check(step, *np.mean(errors, axis=0).tolist())
    run.checks.append(check)
    if best_check(run.checks, settings) is check:
        run.best_weights = run.network.arrays()
    return check


def _out_of_patience(checks: Sequence[Check], settings: Settings) -> bool:
    since_best = len(checks) - 1 - checks.index(best_check(checks, settings))
    return 0 < settings.patience <= since_best
