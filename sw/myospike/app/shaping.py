"""Shaping a model for wearing: its gestures and signal, its prompts, its speed and its sleep."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from myospike.app import blank
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.chip.adc import Adc
from myospike.model import Model
from myospike.model import arithmetic as ar
from myospike.model.modelfile import load_chip_model
from myospike.model.steadiness import with_steadiness
from myospike.model.waking import with_wake

_CONVERTER_HZ, _ARMBAND_HZ = 1000, 200


@dataclass(frozen=True)
class Wearing:
    """What is not given stays as the model has it."""

    wake: Sequence[str] = ()
    sleep_after_s: float | None = None
    rounds: int | None = None
    hold_s: float | None = None
    speed_floor: float | None = None
    steadiness: str | None = None

    def applied(self, model: Model, notify: Notify) -> Model:
        """The model with these settings."""
        if (self.rounds, self.hold_s, self.speed_floor) != (None, None, None):
            if not (model.calibration and model.speed):
                raise MyospikeError(
                    "--rounds, --hold and --speed-floor are for ready, or a calibrated model."
                )
            hold_s = self.hold_s or model.calibration.decisions * model.hop_s
            prompts = blank.Prompts(self.rounds or model.calibration.rounds, hold_s)
            share = self.speed_floor
            floor = model.speed.floor if share is None else round(share * ar.SPEED_MAX)
            model = replace(
                blank.with_prompts(model, prompts), speed=replace(model.speed, floor=floor)
            )
        model = with_steadiness(model, self.steadiness)
        return with_wake(model, self.wake, self.sleep_after_s, notify)


def for_board(
    model: Model | str | Path,
    *,
    gestures: Sequence[str] = (),
    rate_hz: float | None = None,
    channels: int | None = None,
    adc: str | None = None,
    unit: str | None = None,
    wake: Sequence[str] = (),
    sleep_after_s: float | None = None,
    rounds: int | None = None,
    hold_s: float | None = None,
    speed_floor: float | None = None,
    steadiness: str | None = None,
    notify: Notify = warnings.warn,
) -> Model:
    """Gives `ready` its gestures and its signal, and any model its settings for wearing."""
    model = load_chip_model(model)
    if model.is_blank:
        model = blank.for_board(
            model,
            gestures or model.readout.names[1:],
            rate_hz or (_CONVERTER_HZ if adc else _ARMBAND_HZ),
            channels or blank.RING,
            Adc(adc, unit) if adc else None,
        )
    elif gestures:
        raise MyospikeError("--gestures is for ready. This model has its own gestures.")
    own_hz, own = model.input.rate_hz, len(model.input.channels)
    if (rate_hz or own_hz, channels or own) != (own_hz, own):
        notify(Notice("unused", "--rate and --channels have no effect: this model has its own."))
    wearing = Wearing(wake, sleep_after_s, rounds, hold_s, speed_floor, steadiness)
    return wearing.applied(model, notify)
