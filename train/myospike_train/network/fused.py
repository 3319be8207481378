"""A whole epoch of SLAYER as one compiled call, which any number of threads can share.

A batch is two rounds of tasks. First each shard of windows goes forward and back. Then each tile
of neurons takes its weights' gradient over the whole batch, and Adam's step. A task writes only
its own results, so they do not depend on which thread takes it.
"""

from typing import NamedTuple, cast

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from myospike.base.arrays import Bools, Floats, Ints
from myospike.model import arithmetic as ar

# numba's cache notices a change only in a kernel's own file: touch this one if these change.
from myospike_train.methods.optimiser import update
from myospike_train.network.instructions import ROWS, TILE, add_tile, advance, multiply, peek
from myospike_train.network.kernels import exact, f32, fast

BLOCK_DELAY = 1  # every lava-dl block answers a step late, before any axonal delay
MAX_AXONAL_DELAY = ar.MAX_DELAY - BLOCK_DELAY
DELAY, DECAY, LENGTH, DIRECTIONS = range(4)  # a neuron's row. A layer's decays are all the same
SHARD = 2
_PATIENCE = 200_000  # looks for a task, which last about as long as a batch
u64 = np.uint64
# numba compiles a kernel again for each literal that it is called with, but not for these.
_ZERO, _ONE = cast(int, np.int64(0)), cast(int, np.int64(1))


class Network(NamedTuple):
    """The parameters, the weights that they round to, and the recipe's constants."""

    sizes: Ints  # of the input and of each layer
    values: Floats  # the parameters and Adam's two moments, each layers x neurons x row
    tables: Ints  # each layer's weights, as ``table`` shapes them
    floats: Floats  # the same in lava-dl's units, neurons x inputs
    steps: int
    span: int  # steps with one gradient: a slow leak and a wide surrogate make it smooth
    threshold: int
    most: int  # of a weight
    scale: int  # membrane counts in lava-dl's 1.0
    width: float  # of a spike's derivative
    peak: float
    true_rate: float
    false_rate: float
    price: float  # of a synaptic operation in each step


class Windows(NamedTuple):
    """Labelled windows in one array of spikes, whose rows are ``padded``."""

    spikes: Bools
    starts: Ints
    labels: Ints


class Job(NamedTuple):
    """One epoch's settings, and what its tasks hand to each other."""

    batch: int
    steps: int  # that Adam has taken
    rate: float
    delay_multiple: float
    boost: float  # makes up for dropout
    kept: Bools  # windows x layers x neurons
    spans: Floats  # a batch's spike counts into each layer, then the gradients of its drives
    others: Floats  # each shard's gradients of each layer's delays and decay
    losses: Floats
    tasks: Ints  # how many are taken, and a cache line away how many are done


@exact
def padded(size: int) -> int:
    """Rows are whole tiles, so that loops over them have no remainder."""
    return -(-size // TILE) * TILE


@exact
def table(net: Network, layer: int) -> Ints:
    """A layer's whole weights, inputs x padded neurons."""
    inputs, width = net.sizes[layer], padded(net.sizes[layer + 1])
    return net.tables[layer, : inputs * width].reshape(inputs, width)


@fast
def _stretch(row: Floats, inputs: int) -> tuple[np.float32, np.float32]:
    """Weight normalisation: the norm of a neuron's directions, and what makes weights of them."""
    directions, total = row[DIRECTIONS:], f32(0)
    for i in range(inputs):
        total += directions[i] * directions[i]
    return np.sqrt(total), row[LENGTH] / np.sqrt(total)


@exact
def _round(net: Network, layer: int, first: int) -> None:
    """Keeps a tile's parameters in range, as lava-dl does before each pass, and rounds them."""
    inputs, weights, steps = net.sizes[layer], table(net, layer), f32(net.scale >> ar.WEIGHT_SHIFT)
    low, high = f32(-net.most - 1), f32(net.most)
    for n in range(first, min(first + TILE, net.sizes[layer + 1])):
        row, floats = net.values[0, layer, n], net.floats[layer, n * padded(inputs) :]
        # A delay is an index, so it must be a number even if the training has diverged.
        row[DELAY] = min(row[DELAY], MAX_AXONAL_DELAY) if row[DELAY] > 0 else 0
        row[DECAY] = min(max(row[DECAY], 0), ar.DECAY_ONE)
        directions, stretch = row[DIRECTIONS:], _stretch(row, inputs)[1] * steps
        for i in range(inputs):
            floats[i] = min(max(np.rint(directions[i] * stretch), low), high) * (f32(1) / steps)
        for i in range(inputs):
            weights[i, u64(n)] = floats[i] * steps


@exact
def freeze(net: Network) -> None:
    """Makes the weights those of the parameters."""
    for layer in range(len(net.tables)):
        for first in range(0, net.sizes[layer + 1], TILE):
            _round(net, layer, first)


@exact
def _listed(spikes: Bools) -> Ints:
    """The flat indices of the spikes, in no order. No branch depends on them, as none is foreseen.

    A word of eight flags joins a queue, gives up one spike, and joins again if it has more.
    """
    words = spikes.reshape(-1).view(u64)
    places, queue = np.empty(spikes.size + 1, np.uint32), np.empty(spikes.size + 1, u64)
    start = end = u64(0)
    for index, word in enumerate(words):
        places[end], queue[end] = 8 * index, word
        end += u64(word != 0)
    while start < end:
        place, word = places[start], queue[start]
        places[start] = place + (trailing_zeros(word) >> u64(3))
        places[end], queue[end] = place, word & word - u64(1)
        start, end = start + u64(1), end + u64(word & word - u64(1) != 0)
    return places[:end]


@exact
def _deliver(spikes: Bools, delays: Ints, weights: Ints, counts: Floats) -> Ints:
    """Counts the spikes in the span in which they arrive, and sums their weights in each step."""
    steps, width = spikes.shape
    neurons, reciprocal = weights.shape[1], u64((1 << 40) // width + 1)
    sums, places = np.zeros((steps + 1, neurons), np.int16), _listed(spikes)
    spans = np.arange(steps + 1) // (steps // len(counts)) * width
    tally, targets = np.zeros(counts.size + width, np.uint8), np.empty((len(places), 3), u64)
    for index, place in enumerate(places):  # a loop that worked out its own targets would stall
        step = place * reciprocal >> u64(40)
        source = place - step * u64(width)
        step = min(step + u64(delays[source]), u64(steps))
        targets[index, 0], targets[index, 1] = step * u64(neurons), source * u64(neurons)
        targets[index, 2] = u64(spans[step]) + source
    for index in range(len(targets)):
        row, source, cell = targets[index, 0], targets[index, 1], targets[index, 2]
        tally[cell] += 1
        for n in range(0, neurons, TILE):
            add_tile(sums, np.int64(row) + n, weights, np.int64(source) + n)
    flat = counts.reshape(-1)
    for cell in range(len(flat)):
        flat[cell] = tally[cell]
    return sums[:steps]


@fast
def _fire(sums: Ints, unit: float, retain: int, threshold: int, membranes: Floats) -> Bools:
    """The chip's neurons. Keeps the membranes in the middle of each span.

    A membrane decays in two halves, as each of their products is exact in single precision.
    """
    steps, width = sums.shape
    fired, state = np.empty((steps, width), np.bool_), np.zeros(width, f32)
    span, limit, one = steps // len(membranes), f32(threshold), f32(ar.DECAY_ONE)
    for step in range(steps):
        for n in range(width):
            old = f32(0) if state[n] > limit else state[n] / one
            new = np.trunc(old) * f32(retain) + np.trunc((old - np.trunc(old)) * f32(retain))
            new += np.trunc(f32(sums[step, n]) * f32(unit))
            state[n] = max(new, f32(ar.MEMBRANE_MIN))  # what would saturate upwards is reset
            fired[step, n] = new > limit
        if step % span == span // 2:
            for n in range(width):
                membranes[step // span, n] = state[n]
    return fired


@exact
def _product(left: Floats, rows: int, row: int, term: int, right: Floats) -> Floats:
    """A matrix times ``right``. It is flat, with these strides, and may be read past its rows."""
    terms, width = right.shape
    out, flat = np.empty(padded(rows) * width, f32), right.reshape(-1)
    for n in range(0, width, TILE):
        for i in range(0, rows, ROWS):
            strides = width, row, term, width
            multiply(out[i * width + n :], left[i * row :], flat[n:], terms, strides)
    return out[: rows * width].reshape(rows, width)


@exact
def part(net: Network, spans: Floats, size: int, first: int, last: int) -> Floats:
    """These windows' part of a flat array: windows x spans x padded neurons."""
    count, width = net.steps // net.span, padded(size)
    return spans[first * count * width : last * count * width].reshape(last - first, count, width)


@exact
def forward(
    net: Network, spikes: Bools, kept: Bools, boost: float, spans: Floats, index: int
) -> None:
    """Runs a window. Its place in ``spans`` gets the counts into each layer, and the membranes."""
    depth, delays = len(net.tables), np.zeros(net.values.shape[2], np.int64)
    for layer in range(depth + 1):
        counts = part(net, spans[0, layer], net.sizes[layer], index, index + 1)[0]
        weights = table(net, layer) if layer < depth else np.empty((0, 0), np.int16)
        sums = _deliver(spikes, delays, weights, counts)
        if layer < depth:
            rows, neurons = net.values[0, layer], net.sizes[layer + 1]
            unit = (boost if layer else 1) * (1 << ar.WEIGHT_SHIFT)
            membranes = part(net, spans[1, layer], neurons, index, index + 1)[0]
            retain = ar.DECAY_ONE - int(np.rint(rows[0, DECAY]))
            spikes = _fire(sums, unit, retain, net.threshold, membranes)
            for n in range(neurons):  # what dropout takes arrives too late to count
                lost = net.steps * (layer < depth - 1 and not kept[layer, n])
                delays[n] = int(rows[n, DELAY]) + BLOCK_DELAY + lost


@exact
def answers(net: Network, spikes: Bools, starts: Ints) -> Floats:
    """Counts the last layer's spikes in each window."""
    depth, widest, outputs = len(net.tables), net.values.shape[2], net.sizes[-1]
    spans = np.empty((2, depth + 1, net.steps // net.span * widest), f32)
    found, kept = np.zeros((len(starts), outputs), f32), np.ones((depth, widest), np.bool_)
    for index, start in enumerate(starts):
        forward(net, spikes[start : start + net.steps], kept, 1.0, spans, _ZERO)
        for row in part(net, spans[0, depth], outputs, _ZERO, _ONE)[0]:
            for n in range(outputs):
                found[index, n] += row[n]
    return found


@fast
def _slopes(net: Network, membranes: Floats) -> Floats:
    """The spike's derivative, to a few parts in a million. libm's exponential would be slower."""
    flat, slopes = membranes.reshape(-1), np.empty(membranes.size, f32)
    centre, steepness, peak = f32(net.threshold), f32(1 / net.width), f32(net.peak)
    for i in range(len(flat)):
        y = min(abs(flat[i] - centre) * steepness, f32(32)) * f32(-1 / 64)
        e = f32(1 / 24) + y * (f32(1 / 120) + y * (f32(1 / 720) + y * f32(1 / 5040)))
        e = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * e)))
        for _ in range(6):
            e *= e
        slopes[i] = e * peak
    return slopes.reshape(membranes.shape)


@fast
def _backward(
    net: Network, layer: int, gradient: Floats, scales: Floats, membranes: Floats, of_decay: Floats
) -> None:
    """Turns the membranes, in place, into the drives' gradient, from that of the delayed spikes.

    Both gradients are means over a span. As in lava-dl, resets are ignored.
    """
    (batch, count, width), span, rows = gradient.shape, net.span, net.values[0, layer]
    # What is carried into a span, and its own steady input: at its end, and summed over its steps.
    retain = 1 - np.rint(rows[0, DECAY]) / ar.DECAY_ONE
    keep, gain, kept, gained = 1.0, 0.0, 0.0, 0.0
    for _ in range(span):
        kept, gained = kept + keep, gained + gain
        keep, gain = keep * retain, gain + keep
    kept_mean, gain_mean = f32(kept * retain / span), f32((gained + gain) / span)
    shares, reach = np.zeros((ar.MAX_DELAY // span + 2, width), f32), 0  # of each later span
    for n in range(net.sizes[layer + 1]):
        whole, beyond = divmod(int(rows[n, DELAY]) + BLOCK_DELAY, span)
        shares[whole, n], shares[whole + 1, n] = 1 - beyond / span, beyond / span
        reach = max(reach, whole + 2)
    slopes, early = _slopes(net, membranes), np.zeros(width, f32)
    for example in range(batch):
        carried = np.zeros(width, f32)
        for index in range(count - 1, -1, -1):
            for offset in range(min(reach, count - index)):
                later, share = gradient[example, index + offset], shares[offset]
                for n in range(width):
                    early[n] += later[n] * share[n]
            row, slope, scale = membranes[example, index], slopes[example, index], scales[example]
            for n in range(width):
                own = early[n] * slope[n] * scale[n]
                of_decay[n] += (f32(kept) * carried[n] + f32(gained) * own) * row[n]
                row[n] = kept_mean * carried[n] + gain_mean * own
                carried[n], early[n] = f32(keep) * carried[n] + f32(gain) * own, 0


@fast
def _shard(net: Network, windows: Windows, job: Job, start: int, first: int, last: int) -> None:
    """Takes these windows of the batch at ``start`` forward and back, with the SpikeRate loss."""
    depth, steps, count, sizes = len(net.tables), net.steps, net.steps // net.span, net.sizes
    counts = part(net, job.spans[0, depth], sizes[-1], first, last)
    gradient, others, loss = np.zeros_like(counts), job.others[first // SHARD], 0.0
    for index in range(last - first):
        window = start + first + index
        spikes = windows.spikes[windows.starts[window] : windows.starts[window] + steps]
        forward(net, spikes, job.kept[window], job.boost, job.spans, first + index)
        for n in range(sizes[-1]):
            wanted = net.true_rate if n == windows.labels[window] else net.false_rate
            error = counts[index, :, n].sum() / steps - wanted
            gradient[index, :, n], loss = 2 * error / steps, loss + error * error
    others[:] = 0
    for layer in range(depth - 1, -1, -1):
        scales = np.ones((last - first, gradient.shape[2]), f32)
        for index in range(len(scales) * (layer < depth - 1)):
            scale, kept = scales[index], job.kept[start + first + index, layer]
            for n in range(len(scale)):
                scale[n] = f32(job.boost) * kept[n]
        drives = part(net, job.spans[1, layer], sizes[layer + 1], first, last)
        _backward(net, layer, gradient, scales, drives, others[layer, DECAY])
        if not layer:
            break
        counts = part(net, job.spans[0, layer], sizes[layer], first, last)
        width, inputs = drives.shape[2], counts.shape[2]
        weights = net.floats[layer, : width * inputs].reshape(width, inputs)
        left = job.spans[1, layer, first * count * width :]
        flat = _product(left, len(counts) * count, width, _ONE, weights)
        gradient = flat.reshape(counts.shape)
        price, of_delays = f32(net.price * sizes[layer + 1] / steps), others[layer - 1, DELAY]
        for index in range(len(counts)):
            for now in range(count - 1, -1, -1):  # SLAYER's rule for the delays
                found, own, inside = counts[index, now], gradient[index, now], f32(now + 1 < count)
                after, spiked = gradient[index, min(now + 1, count - 1)], f32(0)
                for n in range(inputs):
                    own[n] += price
                for n in range(inputs):
                    of_delays[n] += found[n] * (after[n] * inside - own[n])
                    spiked += found[n]
                loss += float(spiked * price * job.boost)
    job.losses[start + first] = loss


@fast
def _tile(net: Network, job: Job, layer: int, first: int, batch: int, step: int) -> None:
    """Takes Adam's step for a tile of neurons."""
    inputs, neurons = net.sizes[layer], net.sizes[layer + 1]
    counts = part(net, job.spans[0, layer], inputs, _ZERO, batch).reshape(-1, padded(inputs))
    drives, rows = job.spans[1, layer, first:], min(TILE, neurons - first)
    of_weights = _product(drives, rows, _ONE, padded(neurons), counts)
    others, of_decay = job.others[: -(-batch // SHARD), layer], f32(0)
    for shard in range(len(others)):
        sums = job.others[shard, layer, DECAY]
        for n in range(neurons):
            of_decay += sums[n]
    biases = f32(1 - 0.9**step), f32(1 - 0.999**step)
    usual = f32(job.rate), f32(0), biases[0], biases[1]
    of_delay = f32(job.rate * job.delay_multiple), f32(0), biases[0], biases[1]
    boost, gradient = f32(job.boost if layer else 1), np.empty(DIRECTIONS + inputs, f32)
    low, high, steps = f32(-net.most - 1), f32(net.most), f32(net.scale >> ar.WEIGHT_SHIFT)
    for n in range(first, min(first + TILE, neurons)):
        row, found = net.values[0, layer, n], of_weights[n - first]
        means, squares = net.values[1, layer, n], net.values[2, layer, n]
        directions, of_directions = row[DIRECTIONS:], gradient[DIRECTIONS:]
        (norm, stretch), along = _stretch(row, inputs), f32(0)
        for i in range(inputs):
            whole = np.rint(directions[i] * (stretch * steps))
            found[i] *= boost if (low <= whole) & (whole <= high) else f32(0)
            along += found[i] * directions[i]
        for i in range(inputs):
            of_directions[i] = (found[i] - directions[i] * (along / (norm * norm))) * stretch
        gradient[DELAY] = others[:, DELAY, n].sum() * job.boost / net.span
        gradient[DECAY], gradient[LENGTH] = of_decay / net.scale, along / norm
        update(row[:DECAY], gradient, means, squares, of_delay)
        rest = slice(DECAY, len(gradient))
        update(row[rest], gradient[rest], means[rest], squares[rest], usual)
    _round(net, layer, first)


@exact
def work(net: Network, windows: Windows, job: Job) -> bool:
    """Does tasks until all are taken, or until it has waited long for one. Says if all are taken.

    A task is taken only once the round before is done, so a thread that sleeps holds nobody up.
    """
    tiles = [(x, n) for x in range(len(net.tables)) for n in range(0, net.sizes[x + 1], TILE)]
    shards, taken, done = -(-job.batch // SHARD), job.tasks[0], job.tasks[1]
    total, each, waited = len(windows.starts), shards + len(tiles), 0
    while waited < _PATIENCE:
        task = peek(taken)
        number, index = divmod(task, each)
        if number >= -(-total // job.batch):
            return True
        waited += 1
        ready = peek(done) >= number * each + shards * (index >= shards)
        if not ready or not advance(taken, task):
            continue
        start, waited = number * job.batch, 0
        batch = min(job.batch, total - start)
        if index >= shards:
            layer, first = tiles[index - shards]
            _tile(net, job, layer, first, batch, job.steps + number + 1)
        elif index * SHARD < batch:
            _shard(net, windows, job, start, index * SHARD, min((index + 1) * SHARD, batch))
        while not advance(done, peek(done)):
            pass
    return False
