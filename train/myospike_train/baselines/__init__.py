"""The classical decoders that every model is compared with, on the same windows."""

from myospike_train.baselines.scoring import portable, score

__all__ = ["portable", "score"]
