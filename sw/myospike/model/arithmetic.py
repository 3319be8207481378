"""Number formats and size limits, defined once for the golden model, trainer and gateware."""

SAMPLE_BITS = 16
SAMPLE_MAX = (1 << SAMPLE_BITS - 1) - 1
SAMPLE_MIN = -SAMPLE_MAX - 1

# The electrodes' converter. A baseline follows each channel, and a scale turns the rest to samples.
COUNT_BITS = 24
BASELINE_SHIFT = 8
SCALE_BITS = 16
SCALE_FRACTION = 12

# Delta encoder: the signal and two derivatives. Each derivative grows the signal sixfold at most.
DERIVATIVE = (1, 2, -2, -1)
TRACES = 3
TRACE_BITS = SAMPLE_BITS + 6

# Filter bank: a sample with two bits of headroom above it and six of fraction below.
COEFFICIENT_BITS = 16
COEFFICIENT_FRACTION = 14
FILTER_BITS = 24
FILTER_FRACTION = 6
FILTER_MAX = (1 << FILTER_BITS - 1) - 1
FILTER_MIN = -FILTER_MAX - 1

# Encoder neurons, unsigned throughout.
LEVEL_BITS = 16
LEVEL_MAX = (1 << LEVEL_BITS) - 1
GAIN_BITS = 16
GAIN_FRACTION = 7
ENCODER_FRACTION = 15
ENCODER_THRESHOLD = 1 << ENCODER_FRACTION
REFRACTORY_BITS = 6

# Log encoder. A level is a base-2 logarithm, and each spike stands for two octaves of it.
MAX_COMB = 63  # samples
AGE_BITS = 2  # of a partner, in samples
ENVELOPE_BITS = 16
ENVELOPE_MAX = (1 << ENVELOPE_BITS) - 1
LOG_FRACTION = 3
FLOOR_BITS = 6
FLOOR_MAX = (1 << FLOOR_BITS) - 1
FLOOR_SHIFT = 1  # a floor is in quarters of an octave
SPIKE_SHIFT = LOG_FRACTION + 1
MAX_SPIKES = 8  # of one source in a step
MAX_SOURCES = 256

# Network neurons. The scales are lava-dl's, so that its networks run unchanged.
WEIGHT_BITS = 8  # at most, and by default
WEIGHT_SIZES = (4, WEIGHT_BITS)
WEIGHT_MAX = (1 << WEIGHT_BITS - 1) - 1
WEIGHT_MIN = -WEIGHT_MAX - 1
WEIGHT_SHIFT = 7
BIAS_BITS = 13
BIAS_MAX = (1 << BIAS_BITS - 1) - 1
BIAS_SHIFT = 4
DECAY_FRACTION = 12
DECAY_ONE = 1 << DECAY_FRACTION
MEMBRANE_BITS = 24
MEMBRANE_MAX = (1 << MEMBRANE_BITS - 1) - 1
MEMBRANE_MIN = -MEMBRANE_MAX - 1
OFFSET_BITS = MEMBRANE_BITS - 1 - BIAS_SHIFT  # of a drop or a threshold's offset, in a bias's unit
OFFSET_MAX = (1 << OFFSET_BITS) - 1
DELAY_BITS = 6
MAX_DELAY = (1 << DELAY_BITS) - 1

MAX_CHANNELS = 64
MAX_RATE_HZ = 2048
MAX_BANDS = 4
MAX_SECTIONS = 6  # in one band
MAX_GAINS = 8
MAX_DECIMATION = 64
MAX_LAYERS = 6
MAX_WIDTH = 512
MAX_OUTPUTS = 64  # of a vote, a head or a hand
MAX_PERIOD = 1024  # steps in a window, or between two decisions
MAX_REPEATS = 8
MAX_RING = 16  # neurons in one rotating reservoir

# The readout that learns. Its scores, errors and weights all have SCORE_ONE as their unit.
SCORE_FRACTION = 12
SCORE_ONE = 1 << SCORE_FRACTION
BIN_BITS = 15
BIN_MAX = (1 << BIN_BITS) - 1
BIN_FRACTION = 8  # of the share of a bin that is carried into the next
FEATURE_SHIFT = 4
MAGNIFIED_SHIFT = 1  # takes its place, for a feature that is magnified
FEATURE_FRACTION = 8
CONSTANT_OFFSET = -(1 << FEATURE_SHIFT + FEATURE_FRACTION)  # makes an empty bin a feature of 1
HEAD_BITS = 16
HEAD_MAX = (1 << HEAD_BITS - 1) - 1
HEAD_MIN = -HEAD_MAX - 1
RATE_BITS = 11
RATE_FRACTION = 8
UPDATE_SHIFT = 16
SMOOTHING_BITS = 8  # of the evidence that a class takes into the next decision
SMOOTHING_MAX = (1 << SMOOTHING_BITS) - 1
SMOOTHING_SHIFT = 8  # from its unit to a score's

# A margin is a class's score less the best other score, saturated as a membrane is.
MARGIN_BITS = MEMBRANE_BITS
MARGIN_MAX = (1 << MARGIN_BITS - 1) - 1
MARGIN_MIN = -MARGIN_MAX - 1
LOGIT_ONE = 1 << WEIGHT_SHIFT + WEIGHT_BITS - 1  # of a leaky sum, at an output gain of 1

# Rejection counts one gesture's near misses. The count falls by 1 whenever it does not rise.
MISS_RISE = 2
MISS_BITS = 7
MISS_MAX = (1 << MISS_BITS) - 1
PENALTY_BITS = 13  # of the margin that each unit of that count costs
PENALTY_MAX = (1 << PENALTY_BITS) - 1

# Effort is a leaky sum of the encoder's spikes, and speed its place in a gesture's range.
EFFORT_BITS = 16
EFFORT_MAX = (1 << EFFORT_BITS) - 1
EFFORT_LEAK_SHIFT = 2  # it loses a quarter after each decision
SPEED_BITS = 7
SPEED_MAX = (1 << SPEED_BITS) - 1  # a speed of 1
SPEED_FLOOR = 0.2  # the usual least speed of a gesture

# Calibration. Levels are the log encoder's, in eighths of an octave.
LOG_BITS = 7
LOG_MAX = (1 << LOG_BITS) - 1
MEAN_BITS = 8  # of a feature, and so of its mean
MEAN_MAX = (1 << MEAN_BITS) - 1
MEAN_SHIFT = 1  # from a mean to its weight
MAX_MEANS = 255  # features
MAX_CALIBRATED = 16  # classes that a chip can calibrate
MAX_CALIBRATED_HOP = 16
MAX_ROUNDS = 16
MAX_SKIPPED = 255  # decisions at the start of a trial
MAX_COUNTED = 32767  # decisions of one class
DEAD_LEVEL = 8  # below which a channel at rest is flat
STIRRING_LEVEL = 24  # below which an envelope at rest may lie still for seconds
FAINTER, NOISIER = 32, 22  # than most other channels at rest, from which one is flat or noisy
WEAK_LEVEL = 10  # by which a gesture must lift some source, unless its model says otherwise

# The electrode monitor. Levels count from a source's own at rest.
MONITOR_SHIFT = 5  # the largest
FLAT_LEVEL, ACTIVE_LEVEL = -32, 16
SILENT_LEVEL = 3  # counted from 0: below it a source is flat, however quiet it is at rest
LOUDER = 23  # than both neighbours, from which a channel is bad

# The count of an unfamiliar signal: what a decision adds that matches nothing, what one with a
# gesture takes off, and its top. Any other decision takes off 1.
UNFAMILIAR_RISE, UNFAMILIAR_FALL, UNFAMILIAR_MAX = 8, 16, 127

# Sleep. Times are in decisions.
MAX_SEQUENCE = 4
WAKE_BITS = 6
TIMEOUT_BITS = 8
TIMEOUT_SHIFT = WAKE_BITS
ASLEEP = 128  # in a decision's hold; the bits below it number a bad channel, from 1
UNFAMILIAR = 96  # in place of that number

CLOCK_HZ = 12_000_000
TICK_CYCLES = 1 << 20  # the unit of every timeout: 87 ms


def trained_one(bits: int) -> int:
    """The membrane counts in the stream method's 1: a threshold, and the largest weight."""
    return LOGIT_ONE >> WEIGHT_BITS - bits


def weight_range(bits: int) -> tuple[int, int]:
    """The least and the greatest weight of this size. A weight's unit is the same at every size."""
    return -(1 << bits - 1), (1 << bits - 1) - 1


def bits_below(limit: int) -> int:
    """The width of a number from 0 to ``limit`` - 1."""
    return (limit - 1).bit_length()
