"""The one road from samples to central pressure, for live streams, files and evaluation alike."""

import os
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from capedge.analysis.assembler import ResultAssembler
from capedge.cuff import as_cuff_reading
from capedge.engines import HAS_C_CORE, NO_C_CORE, choose_engine, make_back, make_front, make_network
from capedge.errors import UsageError
from capedge.model.spec import RATE_HZ, SITES, Model
from capedge.model.store import load_model
from capedge.path import codes
from capedge.path.counts import AutoRange, pressure_counts
from capedge.path.resampler import resampler_delay_s
from capedge.results import Calibration, Result
from capedge.results.origin import Origin
from firmware_bridge.events import CuffReading

# Long inputs are cut into pieces whose intermediate arrays stay in the processor's cache.
_PIECE_SAMPLES = 8192

ModelChoice = Model | str | os.PathLike[str] | None
CuffChoice = CuffReading | Sequence[float] | None


class Pipeline:
    """Turns a stream of samples into central pressure, in fixed memory.

        pipeline = Pipeline(125, signal="tonometer", cuff=(120, 80))
        for block in blocks:
            for beat in pipeline.push(block).beats:
                print(beat.central_sbp_mmhg)

    However the samples are split into blocks, the output is the same bit for bit.

    Args:
        rate_hz: The sensor's rate, 25 to 2,000 Hz.
        signal: "pressure" in mmHg; "tonometer" or "ppg" in any unit and either way up.
        site: Where a pressure pulse is taken, "radial" or "brachial". It chooses the model.
        cuff: (sbp, dbp) or (sbp, dbp, map) in mmHg. A signal with no unit needs it to give mmHg.
        model: A shipped model's name or a model file, in place of the one for `signal` and `site`.
        engine: "native", "numpy", "onnx" or "tflite". The default is the fastest installed.

    Raises:
        UsageError: An argument is wrong. It is a ValueError too.
        ModelError: The model cannot be loaded.
    """

    def __init__(
        self,
        rate_hz: float,
        signal: str = "pressure",
        site: str = "radial",
        cuff: CuffChoice = None,
        model: ModelChoice = None,
        engine: str | None = None,
    ) -> None:
        self._rate_mhz = check_rate(rate_hz)
        self.model = _choose_model(model, signal, site)
        self.engine = choose_engine(engine)
        if engine is None and not HAS_C_CORE:
            warnings.warn(NO_C_CORE, RuntimeWarning, stacklevel=2)
        self._signal = signal
        kind = codes.SIGNALS.index(signal)
        self._to_counts = pressure_counts if kind == codes.PRESSURE else AutoRange(rate_hz)
        self._front = make_front(self._rate_mhz, kind, self.engine)
        self._network = make_network(self.model.layers, self.engine)
        self._back = make_back(self.model, kind, self.engine)
        self._assembler = ResultAssembler(self.model.familiarity)
        self._input_s = 0.0
        if kind == codes.PRESSURE:
            self._assembler.calibrate(Calibration("signal"))
        elif self.model.personal_mmhg is not None:
            self._assembler.calibrate(Calibration("personal model"))
        if cuff is not None:
            self.set_cuff(cuff)

    @property
    def delay_s(self) -> float:
        """The longest time from a sample's arrival to its output, filters included."""
        return resampler_delay_s(self._rate_mhz) + self.model.lookahead / RATE_HZ

    @property
    def calibration(self) -> Calibration | None:
        """The newest source of mmHg."""
        return self._assembler.calibration

    @property
    def inverted(self) -> bool:
        """Whether the last good beat came in upside down."""
        return self._assembler.inverted

    def push(self, samples: ArrayLike) -> Result:
        """Take the next samples, with NaN for any that were lost. Return the output that is ready."""
        block = _as_block(samples)
        self._input_s += len(block) * 1000 / self._rate_mhz
        starts = range(0, max(len(block), 1), _PIECE_SAMPLES)
        waves, beats = zip(*(self._run(block[at : at + _PIECE_SAMPLES]) for at in starts), strict=True)
        result = self._assembler.assemble(np.concatenate(waves), np.concatenate(beats))
        made_by = self.model.site, self.model.name, self.model.checksum, self.engine
        vars(result)["_origin"] = Origin(self._rate_mhz / 1000, self._signal, *made_by, self.calibration)
        return result

    def set_cuff(self, cuff: CuffReading | Sequence[float]) -> None:
        """Hold the running peripheral pressure to a new reading, from the next beat."""
        reading = as_cuff_reading(cuff)
        sbp, dbp = round(100 * reading.sbp_mmhg), round(100 * reading.dbp_mmhg)
        self._back.set_cuff(sbp, dbp, round(100 * (reading.map_mmhg or 0)))
        taken_s = round(self._input_s - reading.age_s, 3)
        self._assembler.calibrate(
            Calibration(reading.source, reading.sbp_mmhg, reading.dbp_mmhg, reading.map_mmhg, taken_s)
        )

    def set_rate(self, rate_hz: float) -> None:
        """Follow a sensor whose clock drifts. It holds for the samples pushed from now on."""
        self._rate_mhz = check_rate(rate_hz)
        self._front.set_rate(self._rate_mhz)

    def _run(self, block: NDArray[np.float64]) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        frames, features = self._front.run(self._to_counts(block))
        return self._back.run(frames, self._network.run(features))


def reconstruct(
    samples: ArrayLike,
    rate_hz: float,
    signal: str = "pressure",
    site: str = "radial",
    cuff: CuffChoice = None,
    model: ModelChoice = None,
    engine: str | None = None,
) -> Result:
    """Run a whole recording through a new Pipeline, whose arguments it takes.

    The result is the one a live stream would give, so it ends `Pipeline.delay_s` before the input does.
    """
    return Pipeline(rate_hz, signal, site, cuff, model, engine).push(samples)


def check_rate(rate_hz: float) -> int:
    """Return the rate in millihertz."""
    if not isinstance(rate_hz, int | float | np.integer | np.floating) or not 0 < rate_hz < np.inf:
        raise UsageError(f"The rate must be a number of Hz from 25 to 2,000, not {rate_hz!r}.")
    rate_mhz = round(float(rate_hz) * 1000)
    if rate_mhz < codes.MIN_RATE_MHZ:
        raise UsageError(
            f"{rate_hz:.3g} Hz is too slow to show a pulse's shape. Raise the rate to 25 Hz or more."
        )
    if rate_mhz > codes.MAX_RATE_MHZ:
        raise UsageError(f"{rate_hz:g} Hz is over the limit. Lower the rate to 2,000 Hz or less.")
    return rate_mhz


def _choose_model(model: ModelChoice, signal: str, site: str) -> Model:
    if signal not in codes.SIGNALS:
        raise UsageError(f"There is no signal kind {signal!r}. Choose one of: {', '.join(codes.SIGNALS)}.")
    if site not in SITES:
        raise UsageError(f"There is no site {site!r}. Choose one of: {', '.join(SITES)}.")
    if model is None:
        model = "ppg" if signal == "ppg" else site
    if not isinstance(model, Model):
        model = load_model(model)
    if model.takes_ppg != (signal == "ppg"):
        takes = "ppg" if model.takes_ppg else "pressure or tonometer"
        raise UsageError(
            f"The model {model.name} takes a {takes} signal, not {signal}. Change one of the two."
        )
    return model


def _as_block(samples: ArrayLike) -> NDArray[np.float64]:
    if isinstance(samples, np.ma.MaskedArray):
        samples = np.ma.filled(samples.astype(np.float64), np.nan)
    try:
        block = np.asarray(samples, np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"The samples must be numbers, with NaN for lost ones: {error}.") from None
    if block.ndim > 1 and block.shape[1:] != (1,):
        raise UsageError(
            f"The samples must be one channel, not an array shaped {block.shape}. Choose a column."
        )
    return block.reshape(-1)
