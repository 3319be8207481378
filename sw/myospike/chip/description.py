"""What ``inspect`` and the report say of a model."""

from dataclasses import asdict
from typing import Any

import msgspec

from myospike.base.errors import MyospikeError
from myospike.base.text import in_markdown
from myospike.chip import budget, cycles, image, layout, limits, power
from myospike.chip.capacity import width_of
from myospike.model import Classes, Cochlea, Delta, Logarithmic, Model, Spikes, Tcn, steadiness
from myospike.model import arithmetic as ar
from myospike.model.waking import sequence_of, sleep_after


def signals(model: Model) -> dict[str, Any]:
    """How a signal becomes the core's samples, and what its results mean."""
    found: dict[str, Any] = {
        "rate_hz": model.input.rate_hz,
        "channels": model.input.channels,
        "unit": model.input.unit or None,
        "envelope": model.input.envelope,
        "input_offsets": model.input.offsets,
        "input_scales": model.input.scales,
        "readout": "classes" if isinstance(model.readout, Classes) else "values",
        "outputs": model.readout.names,
    }
    if not isinstance(model.readout, Classes):
        found |= {"output_offsets": model.readout.offsets, "output_scales": model.readout.scales}
    return found


def signals_in_markdown(model: Model) -> str:
    """The same, for a person."""
    own, readout = model.input, model.readout
    rule = (
        f"A sample is (value - offset) x scale, rounded and clipped to 16 bits, with the value in "
        f"{in_markdown(own.unit) or 'the unit of the training data'}."
    )
    if isinstance(model.encoder, Spikes):
        rule = "Each word holds the spikes of 16 channels, from bit 0 up."
    elif not own.envelope:
        rule += " If the signal drifts, or lies far from its offset, subtract its baseline instead."

    def table(headings: str, names: tuple[str, ...], *columns: tuple[float, ...]) -> list[str]:
        rows = enumerate(zip(map(in_markdown, names), *columns, strict=True))
        cells = [headings.split(), ["---"] * (2 + len(columns)), *((n, *row) for n, row in rows)]
        return ["", *(f"| {' | '.join(map(str, row))} |" for row in cells), ""]

    lines = ["", "## Samples", "", f"Give each channel in turn, at {own.rate_hz:g} Hz. {rule}"]
    lines += [
        *table("Place Channel Offset Scale", own.channels, own.offsets, own.scales),
        "## Results",
    ]
    if isinstance(readout, Classes):
        lines += ["", "Bits 8 to 15 of a decision's first word are its label."]
        return "\n".join(lines + table("Label Class", readout.names))
    lines += ["", "A decision has a signed word for each value, which is word x scale + offset."]
    return "\n".join(
        lines + table("Word Value Scale Offset", readout.names, readout.scales, readout.offsets)
    )


def facts(model: Model, neuron_units: int | None = None) -> dict[str, Any]:
    """Plain data about a model, and about its build with this many neuron units."""
    width = width_of(model, layout.USUAL_UNITS if neuron_units is None else neuron_units)
    found = signals(model) | {"origin": msgspec.to_builtins(model.origin.told())}
    if isinstance(model.encoder, Tcn):
        return found | {"hop_samples": model.hop, "parameters": len(model.encoder.parameters)}
    try:
        limits.choose_units(model, width.units)
        refusal = None
    except MyospikeError as error:
        refusal = str(error)
    worst = cycles.worst_case(model, width.units)
    budgets = budget.on_both_clocks(model, units=width.units)
    return found | {
        "encoder": _encoder(model),
        "sizes": [model.inputs, *(layer.neurons for layer in model.layers)]
        + ([model.reservoir.masks.size] if model.reservoir else [])
        + ([model.outputs] if model.head else []),
        "learns": model.head is not None and not model.calibration,
        "calibrated": bool(model.calibration) and not model.is_blank,
        "monitor": model.monitor is not None,
        "monitored": _monitored(model),
        "compares": bool(model.monitor and model.monitor.compares),
        "left_out": _left_out(model),
        "wake": model.wake
        and {"sequence": sequence_of(model), "sleep_after_s": sleep_after(model)},
        "gate": model.rejection and (model.gate or {}) | {"doubling": model.rejection.doubling},
        "steadiness": steadiness.level_of(model),
        "limit": (model.head.limit / steadiness.unit(model)) ** 0.5
        if model.head and model.steady
        else None,
        "speed": _speed(model),
        "speed_floor": model.speed.floor / ar.SPEED_MAX if model.speed else None,
        "longest_delay": max((int(layer.delays.max()) for layer in model.layers), default=0),
        "hop_samples": model.hop * model.decimation,
        "window_steps": model.window,
        "neuron_units": width.units,
        "weight_bits": width.weight_bits,
        "weight_bytes": image.weight_rows(model) * limits.ROW_BYTES,
        "block_rams": limits.block_rams(model, units=width.units),
        "worst_case_cycles_per_sample": worst.sample,
        "worst_case_cycles": asdict(worst),
        "worst_case_load": cycles.load(model, units=width.units),
        "power_mw": power.bounds(model, width.units),
        "core_mw": budgets["external"]["core_mw"],
        "power": budgets,
        "link": limits.link(model),
        "fits": refusal is None,
        "refusal": refusal,
    }


def _monitored(model: Model) -> list[str]:
    watched = {*model.monitor.rests.nonzero()[1].tolist()} if model.monitor else ()
    return [model.input.channels[own] for own in sorted(watched)]


def _left_out(model: Model) -> list[str]:
    if not (model.calibration and isinstance(model.encoder, Logarithmic)):
        return []
    return [model.input.channels[own] for own in model.encoder.left_out]


def _speed(model: Model) -> dict[str, list[int]] | None:
    """Each gesture's efforts at its least speed, and at a speed of 1."""
    if not model.speed or model.is_blank:
        return None
    ends = zip(model.speed.lows.tolist(), model.speed.spans.tolist(), strict=True)
    share = 1 - model.speed.floor / (ar.SPEED_MAX + 1)
    ranges = ([low, low + round(share * span)] for low, span in ends)
    return dict(zip(model.readout.names[1:], ranges, strict=True))


def _encoder(model: Model) -> str:
    encoder = model.encoder
    if isinstance(encoder, Cochlea):
        bands = f"{len(encoder.bands)} bands" if encoder.bands else "no filter"
        bands += " and neighbours' differences" * encoder.differences
        return (
            f"cochlea, {bands}, {encoder.gains.shape[2]} gains, {model.decimation} samples a step"
        )
    if isinstance(encoder, Logarithmic):
        comb = f"a comb filter of {encoder.comb} samples" if encoder.comb else "no filter"
        return (
            f"log, {comb}, {len(encoder.floors)} sources a channel, {encoder.spikes} spikes a "
            f"source, {model.decimation} samples a step"
        )
    if isinstance(encoder, Delta):
        return f"delta, threshold {encoder.threshold}"
    return "none: the recording holds spikes"


def in_words(found: dict[str, Any]) -> dict[str, str]:
    """The same facts, for a person."""
    hop_ms = 1000 * found["hop_samples"] / found["rate_hz"]
    words = {
        "Input": f"{len(found['channels'])} channels at {found['rate_hz']:g} Hz",
        "Output": f"{found['readout']} every {hop_ms:g} ms: {', '.join(found['outputs'])}",
    }
    if limit := found.get("limit"):
        words["Steadiness"] = found["steadiness"]
        words["Limit"] = (
            f"a signal counts as rest if it is {limit:.1f} times as far from every gesture as one "
            "usually strays. If that lasts, the status is UNFAMILIAR"
        )
    if rejection := found.get("gate"):
        words["Rejection"] = (
            f"a gesture starts after {rejection['repeats']} decisions in a row above a confidence "
            f"of {rejection['start']:.4g}, and ends below {rejection['hold']:.4g}"
        ).replace(" 1 decisions in a row", " one decision")
        if rejection["wary_start"] > rejection["start"]:
            most = rejection["wary_start"]
            words["Near misses"] = (
                f"raise the confidence needed to start a gesture, up to {most:.4g}"
            )
    if ranges := found.get("speed"):
        spans = ", ".join(f"{name} {low} to {high}" for name, (low, high) in ranges.items())
        least = f"{found['speed_floor']:.2g}"
        words["Speed"] = f"{least} to 1 as the effort (recent encoder spikes) goes from: {spans}"
    if wake := found.get("wake"):
        after = f", or after {wake['sleep_after_s']:g} s at rest" * bool(wake["sleep_after_s"])
        words["Sleep"] = f"wakes on {', '.join(wake['sequence'])}; sleeps on the same{after}"
    if found.get("monitor"):
        own, loud = found["monitored"], " or too loud" * found["compares"]
        which = "any channel" if len(own) == len(found["channels"]) else " or ".join(own)
        board = f"a board stops if {which} is flat{loud}" if own else "a board checks no channel"
        without = f"; works without {', '.join(found['left_out'])}" * bool(found["left_out"])
        words["Electrodes"] = f"{board}{without}. A computer stops if a channel is stuck"
    if "parameters" in found:
        words["Network"] = f"a TCN of {found['parameters']:,} float parameters, on the host only"
    else:
        window, worst = found["window_steps"], found["worst_case_cycles"]
        units = found["neuron_units"]
        mode = f"restarted for each window of {window} steps" if window else "streaming"
        words |= {
            "Encoder": found["encoder"],
            "Network": f"{'-'.join(map(str, found['sizes']))}, {mode}"
            + (", with a readout that learns" if found["learns"] else ""),
            "Width": f"{units} neuron unit{'s' * (units > 1)}, {found['weight_bits']}-bit weights",
            "Memory": f"{found['weight_bytes']:,} of {layout.WEIGHT_ROWS * limits.ROW_BYTES:,} "
            f"bytes of weights, at most {sum(found['block_rams'].values())} "
            f"of {limits.BLOCK_RAMS} block RAMs",
            "Worst case": f"{worst['sample']:,} cycles a sample, {worst['decision']:,} a decision, "
            f"{found['worst_case_load']:.1%} of the chip's time",
            **budget.in_words(*found["power"].values()),
            "Fits": found["refusal"]
            or f"yes, with samples over {'the UART or SPI' if found['link'] == 'uart' else 'SPI'}",
        }
    if credit := found["origin"].get("credit"):
        words["Data"] = str(credit)
    return words
