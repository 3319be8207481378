"""A model: every integer of the pipeline, and what the integers mean to the user."""

from myospike.model.encoder import (
    Cochlea,
    Delta,
    Encoder,
    Logarithmic,
    Partner,
    Rectifying,
    Spikes,
    encoder_outputs,
)
from myospike.model.network import Layer, Reservoir
from myospike.model.readout import Classes, Head, Rejection, Speed, Values
from myospike.model.whole import FloatModel, Input, Model

__all__ = [
    "Classes",
    "Cochlea",
    "Delta",
    "Encoder",
    "FloatModel",
    "Head",
    "Input",
    "Layer",
    "Logarithmic",
    "Model",
    "Partner",
    "Rectifying",
    "Rejection",
    "Reservoir",
    "Speed",
    "Spikes",
    "Values",
    "encoder_outputs",
]
