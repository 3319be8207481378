"""Messages name the command line's flags. Here they are reworded for a caller in Python."""

import inspect
import re
import shlex
from collections.abc import Callable, Collection
from functools import partial, wraps
from typing import Any

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify

# The flags that are spelled as their arguments, but for hyphens.
_ALIKE = """
    adc armband background backend baud bursts button by channels clock data delay-shift detail dt
    encoding engine epochs force framework gain gestures hand ignore label latency-ms like
    model-only neuron-units only packed part pattern port quick reference reject repetition reset
    reset-delay rest rounds scheduler seed speed-floor split steadiness svm targets time trim unit
    wake weights where
"""
_ARGUMENTS = {flag: flag.replace("-", "_") for flag in _ALIKE.split()}
_ARGUMENTS |= {"rate": "rate_hz", "from": "start", "hold": "hold_s", "sleep-after": "sleep_after_s"}
_SWITCHES = "bursts", "button", "delay-shift", "force", "model-only", "reset-delay", "trim"
_TUPLES = "channels", "gestures", "ignore", "targets"
_OF_USERS_WORDS = *_TUPLES, "label", "pattern", "repetition", "rest", "where"
# What is more than one flag for one argument.
_PHRASES = {
    "`myospike calibrate --port` reads it with --read, and replaces it with --data": "`calibrate` "
    "with `port` replaces it",
    "`myospike sim --calibrate`": "`myospike sim`",
    "`myospike adapt`": "`adapt`",
    "`myospike calibrate`": "`calibrate`",
    "`myospike import`": "`import_network`",
    "`myospike train`": "`train`",
    "`myospike train gestures --from` it": "give it to `train` as `start`",
    "`myospike train --background`": "`train(background=...)`",
    "`train --from`": "`train(start=...)`",
    "`adapt --realign`": "`realign`",
    "--realign": "`realign`",
    "`myospike live --record`": "`myospike live`",
    ", as `myospike live --record FILE --background` does": "",
    "Give it a `label` column, or use --label or --pattern.": "Give `from_arrays` its `labels`. "
    "A file needs a `label` column, or `label` or `pattern` in `ReadOptions`.",
    "--data and --rate": "the recordings and their `rate_hz`",
    "--backend golden or rtl": "another `backend`",
    "--backend rtl": "`backend=rtl_backend`",
}

_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")+(?!\w)"""
_END = r"(?=[.,;:?)]*(?:\s|$))"
_WORD = rf"(?!(?:and|both|names|or|takes) )(?:{_QUOTED}|\S+?){_END}"
_SETTING = (
    rf"(?:[-\d.e+]*\d|HZ|N|NAME|PORT|sim|board|all|bram|flash|internal|lava|none|subtract){_END}"
)
_MESSAGE = re.compile(
    rf"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})|{_QUOTED}|(?<![^\s(])--(?:"
    rf"(?P<free>{'|'.join(_OF_USERS_WORDS)}) (?P<word>{_WORD})|"
    rf"(?P<no>no-)?(?P<flag>{'|'.join(_ARGUMENTS)})(?: (?P<setting>{_SETTING})|{_END}))"
)


def in_python(text: str) -> str:
    """The message with arguments in place of flags. What it quotes is the user's own, and stays."""
    return _MESSAGE.sub(_reworded, text)


def fixed_split(error: MyospikeError) -> str:
    """The message for a command that splits the recordings itself, and has no option for it."""
    return re.sub(r", or add --(?:part|split) all", "", str(error))


def _reworded(found: re.Match[str]) -> str:
    flag, value = found["free"] or found["flag"], found["word"] or found["setting"]
    if not flag:
        return _PHRASES.get(found["phrase"], found[0])
    if flag in _SWITCHES:
        value = str(not found["no"])
    elif found["word"]:
        word = shlex.split(value)[0] if re.fullmatch(_QUOTED, value) else value
        words = (word,) if flag == "ignore" else tuple(word.split(","))
        value = repr(words if flag in _TUPLES else word)
    elif value and value.isalpha() and value.islower():
        value = repr(value)
    return f"`{_ARGUMENTS[flag]}={value}`" if value else f"`{_ARGUMENTS[flag]}`"


def _tell(notify: Notify, notice: Notice) -> None:
    notify(Notice(notice.kind, in_python(notice), **notice.fields))


def _wrapped(function: Callable[..., Any]) -> Callable[..., Any]:
    usual = inspect.signature(function).parameters.get("notify")

    @wraps(function)
    def call(*args: Any, **given: Any) -> Any:
        if usual:
            given["notify"] = partial(_tell, given.get("notify", usual.default))
        try:
            return function(*args, **given)
        except MyospikeError as error:
            cause: BaseException | None = error
            while isinstance(cause, MyospikeError):  # a traceback shows each of them
                cause.args, cause = (in_python(str(cause)),), cause.__cause__
            raise

    return call


def publish(module: dict[str, Any], *, but: Collection[object] = ()) -> None:
    """Has the functions and classes in a module's ``__all__`` reword their errors and notices."""
    for name in module["__all__"]:
        if (own := module[name]) in but:
            continue
        if isinstance(own, type):
            methods = {
                key: _wrapped(method)
                for key, method in vars(own).items()
                if inspect.isfunction(method) and (key == "__init__" or key[0] != "_")
            }
            module[name] = type(name, (own,), methods | {"__doc__": own.__doc__})
        else:
            module[name] = _wrapped(own)
        # This is where pickle looks for it.
        module[name].__module__, module[name].__qualname__ = module["__name__"], name
