"""Counting what a wearer feels: gestures that come, gestures that were not meant, and wakes."""

from collections.abc import Iterator, Sequence

import numpy as np

from myospike.base.arrays import Ints
from myospike.evaluation.metrics import Answers, Scores
from myospike.evaluation.protocol import runs
from myospike.golden.readout.wake import Sleeper
from myospike.model import Wake
from myospike.recordings.recording import Recording


def gestures(labels: Ints) -> list[slice]:
    """The decisions of each unbroken gesture."""
    return [run for run in runs(labels) if labels[run.start] > 0]


def _delays_ms(answer: Answers) -> Iterator[float]:
    """Of each prompt, infinite if its label is never on while it lasts."""
    recording = answer.episode.recording
    assert recording.labels is not None
    right = answer.at(np.arange(len(recording))) == recording.labels
    for prompt in gestures(recording.labels):
        if answer.episode.judged[prompt.start]:
            on = right[prompt]
            yield 1000 * int(on.argmax()) / recording.rate if on.any() else np.inf


def meant(recording: Recording) -> tuple[Ints, Ints]:
    """For each sample, the prompt; and the one before, for as long as no window is judged."""
    assert recording.labels is not None
    before, rule = recording.labels.copy(), recording.scoring
    grace = round(max(rule.settle_ms, rule.window_ms) * recording.rate / 1000)
    for run in runs(recording.labels)[1:]:
        before[run][:grace] = recording.labels[run.start - 1]
    return recording.labels, before


def _wrong_s(answer: Answers) -> float:
    """In a gesture that is not meant."""
    recording = answer.episode.recording
    (now, before), made = meant(recording), answer.at(np.arange(len(recording)))
    wrong = (made > 0) & (made != now) & (made != before) & (now >= 0)
    return float((wrong & answer.episode.judged).sum() / recording.rate)


def scores(answers: Sequence[Answers]) -> Scores:
    """A prompt is hit if its label is on at any time in it. All starts but one a hit are extra."""
    delays, started = list[float](), 0
    for answer in answers:
        starts = [run.start for run in gestures(answer.outputs.astype(np.int64))]
        started += int(answer.episode.judged[answer.samples[starts]].sum())
        delays += _delays_ms(answer)
    hits = [delay for delay in delays if np.isfinite(delay)]
    return {
        "prompts": len(delays),
        "hit_share": len(hits) / len(delays) if delays else None,
        "extra_per_gesture": max(started - len(hits), 0) / len(delays) if delays else None,
        "wrong_s": sum(map(_wrong_s, answers)) / len(delays) if delays else None,
        "delay_ms": float(np.median(hits)) if hits else None,
    }


def wakes(wake: Wake, labels: Ints) -> int:
    """How often these labels would wake a model that is put back to sleep each time."""
    sleeper, count = Sleeper(wake), 0
    for label in labels.tolist():
        sleeper.step(label, label)
        count += not sleeper.asleep
        sleeper.asleep = True
    return count


def false_wakes_per_hour(wake: Wake, background: Sequence[Answers]) -> float:
    """From what a model's sequence is made of, awake, in activity in which no gesture is meant."""
    hours = sum(len(a.episode.recording) / a.episode.recording.rate for a in background) / 3600
    return sum(wakes(wake, answer.outputs.astype(np.int64)) for answer in background) / hours
