"""``myospike studio``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myospike.base.errors import MyospikeError
from myospike.base.options import ReadOptions
from myospike_cli import output, overwriting
from myospike_cli.options import HandFile, Port, SourceName, reads_recordings


@reads_recordings
def command(
    reading: ReadOptions,
    model: Annotated[
        str, Argument(metavar="MODEL", help="A model to try, or to calibrate anew.")
    ] = "ready",
    source: SourceName = None,
    port: Port = None,
    hand: HandFile = None,
    button: Annotated[
        bool, Option("--button", help="With --port: the board was built with --button.")
    ] = False,
    folder: Annotated[Path, Option(help="The only folder in which it saves.")] = Path(),
    listen: Annotated[
        int, Option(metavar="PORT", min=0, max=65535, help="The page's port. 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """See the signal, calibrate and try a hand, in the browser. Start with --source demo."""
    from myospike.app import link
    from myospike.model.modelfile import load_chip_model
    from myospike_cli.web import engine, server
    from myospike_cli.web.folder import Folder
    from myospike_cli.web.notices import Notices
    from myospike_cli.web.poses import Poses

    if not (source or port):
        raise MyospikeError("Give a --source or a board's --port. --source demo needs no device.")
    if button and not port:
        raise MyospikeError("--button describes a board. Give its --port, or leave it out.")
    played = [Path(source[5:])] if source and source.startswith("file:") else []
    overwriting.check_folder(folder, (), reads := overwriting.Reads(data=played, reading=reading))
    loaded, poses, told = load_chip_model(model), Poses(hand), Notices()
    if hand and not loaded.is_blank:
        poses.check(loaded)
    with server.listening(listen) as listener:
        with link.opened(source, port, loaded, output.reader(reading, told.tell), button) as linked:
            studio = engine.Engine(loaded, linked, poses, Folder(folder, reads), told)
            server.serve(studio, listener, browser=not no_browser)
