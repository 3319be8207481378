"""The one exception that stands for a user's mistake."""


class MyospikeError(Exception):
    """A file, setting or model that cannot be used. The message names the cause."""
