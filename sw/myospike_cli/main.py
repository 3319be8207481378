"""The entry point: gathers the commands, and turns a user's mistake into one message."""

import importlib
import io
import os
import sys

import typer

from myospike.errors import MyospikeError
from myospike_cli.output import notify

COMMANDS = (
    "demo", "check", "calibrate", "train", "eval", "report", "run", "inspect", "sim", "export",
    "build", "program", "live", "adapt", "sweep", "import", "fetch", "bench",
)  # fmt: skip

app = typer.Typer(
    help="Surface-EMG decoding with spiking networks on an iCE40UP5K FPGA.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in COMMANDS:
    _module = f"myospike_cli.{'import_' if _name == 'import' else _name}"
    _command = importlib.import_module(_module).command
    app.command(_name, short_help=_command.__doc__.partition("\n")[0])(_command)


def main() -> None:
    """Runs the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal lacks
    try:
        app(prog_name="myospike")
    except MyospikeError as error:
        notify(f"myospike: {error}")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
