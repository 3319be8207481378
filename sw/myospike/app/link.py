"""What a live signal comes from: a source or a board's electrodes, and perhaps a board to feed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from msgspec import structs

from myospike.app import boards
from myospike.app.calibrating import Job
from myospike.app.decoder import compile_for
from myospike.app.reading import Reader
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify, tell_unused
from myospike.chip.adc import recorder
from myospike.chip.host import Host
from myospike.model import Model, Rectifying, Spikes
from myospike.model import arithmetic as ar
from myospike.model.hand import Hand
from myospike.recordings import prepare
from myospike.recordings.query import Query
from myospike.recordings.recording import Recording
from myospike.recordings.synthetic import synthetic
from myospike.sources.electrodes import Electrodes
from myospike.sources.feed import Feed
from myospike.sources.names import DEMO, open_source


@contextmanager
def feed_of(source: str | Host, model: Model | None, reader: Reader) -> Iterator[Feed]:
    """A source by its name, or a board's electrodes. ``model`` is the one that it will feed."""
    if isinstance(source, Host):
        with closing(Electrodes(source)) as electrodes:
            yield Feed(electrodes, Query(channels=reader.options.channels), source.line.now_s)
        return
    if model := None if model and model.is_blank else model:
        compile_for(model)
    query = Query.of(reader.options, model)
    opened = open_source(
        source, query, reader.notify, model, lambda path: reader.read([path], model)
    )
    with closing(opened):
        if model:
            prepare.tell_if_synthetic(model, opened.name, opened.credit, reader.notify)
        if not opened.reads_options:
            given = query.given() | dict.fromkeys(("rate_hz", "channels", "trim"))
            tell_unused(reader.notify, f"With {opened.name},", **given)
        yield Feed(opened, query, notify=reader.notify)


def simulated_signal(
    model: Model | None, path: Path | None, reader: Reader, adc: str | None, *, raw: bool
) -> tuple[Model, Floats]:
    """What a simulated board holds, and the recording or synthetic noise that is played into it.

    With no model it holds one that only records, and has the channels that are played.
    """
    if not model:
        names = replace(reader, notify=lambda _: None).read([path])[0].channels if path else ()
        model = recorder(len(names) or 8, reader.options.rate_hz or 500, adc)
        own = structs.replace(model.input, channels=names or model.input.channels)
        model = structs.replace(model, input=own)
    if path:
        recording = reader.one_recording(path, model)
        return model, prepare.for_running([recording], model, reader.notify, raw=raw)[0].signal
    if isinstance(model.encoder, Spikes):
        raise MyospikeError("This model takes spikes, not EMG. Give a file of them with --play.")
    text = "The signal is synthetic, so the decisions mean nothing. --play takes a recording."
    reader.notify(Notice("synthetic", text))
    noise = synthetic(channels=len(model.input.channels), rate_hz=model.input.rate_hz).signal
    gain = ar.SAMPLE_MAX / 256 if isinstance(model.encoder, Rectifying) else 1
    return model, np.asarray(noise * gain / model.input.scales + model.input.offsets)


@dataclass
class Link:
    """A feed and a board whose model may change. A simulated board is built anew to fit each."""

    feed: Feed
    notify: Notify
    port: str | None = None
    host: Host | None = None
    button: bool = False
    _simulated: ExitStack = field(default_factory=ExitStack)

    @property
    def decider(self) -> Host | None:
        """The board, if it is fed from the source."""
        return None if isinstance(self.feed.source, Electrodes) else self.host

    def simulate(self, model: Model, hand: Hand | None) -> None:
        """Makes the simulated board, if that is the port."""
        if self.port == boards.SIMULATED:
            self.close()
            made = boards.opened(self.port, model, self.notify, hand=hand, button=self.button)
            self.host = self._simulated.enter_context(made)

    def write(
        self, job: Job, model: Model, trials: Recording | None, hand: Hand | None
    ) -> tuple[Model, bool]:
        """Gives the model that the board then holds, and whether it was given the hand.

        A board with a button that holds the job's model calibrates itself from the trials. Any
        other is given the model.
        """
        self.simulate(model, hand)
        assert self.host
        if isinstance(source := self.feed.source, Electrodes):
            source.close()
        if trials and self.port != boards.SIMULATED and (job.model.is_blank or self.button):
            assert trials.labels is not None
            prompted = [trials.classes[n] for n in dict.fromkeys(trials.labels.tolist()) if n]
            gestures, rate_hz = prompted * job.model.is_blank, self.feed.rate_hz
            job = replace(job, force=True, gestures=gestures, rate_hz=rate_hz)
            held = None
            with suppress(MyospikeError):
                held = job.held_by(self.host)
            if held and (own := job.on_board(self.host, held, [trials]).model):
                return own, False
        boards.write(self.host, model, hand=hand, button=self.button)
        return model, bool(hand)

    def close(self) -> None:
        """Ends the simulated board."""
        self._simulated.close()


@contextmanager
def opened(
    source: str | None, port: str | None, model: Model, reader: Reader, button: bool
) -> Iterator[Link]:
    """The simulated board has no arm of its own, so by default it is fed the synthetic one."""
    with ExitStack() as stack:
        host = None
        if port and port != boards.SIMULATED:
            host = stack.enter_context(boards.opened(port, None, reader.notify))
        feed = stack.enter_context(feed_of(source or host or DEMO, model, reader))
        feed.query = replace(feed.query, model_hz=model.input.rate_hz)  # until it is measured
        yield stack.enter_context(closing(Link(feed, reader.notify, port, host, button)))
