"""Formats that we do not read, and how to turn each into one that we do."""

import itertools
import shlex
from pathlib import Path
from typing import NamedTuple

from myospike.base.errors import MyospikeError


class _Format(NamedTuple):
    what: str
    advice: str
    code: str = ""  # Python that reads the file ``a`` and writes the file ``b``
    suffix: str = ".npz"


_BARE = _Format(
    "bare numbers, with no header to say their type or how many channels there are",
    "If they are 16-bit integers ('<i2'; 32-bit floats are '<f4') in 8 channels, this converts "
    "it, and --rate gives the rate",
    "import numpy; numpy.save(b, numpy.fromfile(a, '<i2').reshape(-1, 8))",
    ".npy",
)
_SPREADSHEET = _Format("a spreadsheet of a kind that is not read", "Save it as .xlsx or .csv.")
_PICKLE = _Format(
    "a pickle, which can run any code and so is never loaded",
    "If you trust it, and it holds a table or an array, convert it",
    "import pandas; pandas.DataFrame(pandas.read_pickle(a)).rename(columns=lambda c: "
    "f'ch{c + 1}' if isinstance(c, int) else c).to_csv(b, index=False)",
    ".csv",
)
_OTB = _Format("an OT Bioelettronica recording", "Export it from OTBioLab as .mat or .csv.")
_MNE = _Format(
    "a recording that MNE reads",
    "Convert it, after `pip install mne`",
    "import mne; mne.io.read_raw(a).to_data_frame().to_csv(b, index=False)",
    ".csv",
)
_FORMATS = {
    **dict.fromkeys((".dat", ".bin", ".raw"), _BARE),
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), _SPREADSHEET),
    **dict.fromkeys((".pkl", ".pickle"), _PICKLE),
    **dict.fromkeys((".otb", ".otb+", ".otb4"), _OTB),
    **dict.fromkeys((".fif", ".vhdr", ".set", ".gdf"), _MNE),
    ".acq": _Format("a BIOPAC recording", "Save it from AcqKnowledge as .mat or .txt."),
    ".adicht": _Format("a LabChart recording", "Export it from LabChart as .mat or .txt."),
    ".hpf": _Format("a Delsys recording", "Export it with the Delsys File Utility as .csv."),
    ".shpf": _Format("a Delsys recording", "Export it from Trigno Discover as .csv."),
    ".parquet": _Format(
        "a Parquet table",
        "Convert it, after `pip install pyarrow`",
        "import pandas; pandas.read_parquet(a).to_csv(b, index=False)",
        ".csv",
    ),
    ".tdms": _Format(
        "a LabVIEW recording",
        "Convert it, after `pip install nptdms`",
        "import nptdms; nptdms.TdmsFile(a).as_dataframe()"
        ".rename(columns=lambda c: c.split('/')[-1][1:-1]).to_csv(b, index=False)",
        ".csv",
    ),
}


def refusal(path: Path) -> MyospikeError:
    """The message for a file of a kind that is not read."""
    known = _FORMATS.get(path.suffix.lower())
    if known is None:
        return MyospikeError(
            f"Cannot read {path}: its ending is not that of a recording. If it is a table of "
            "text, rename it to end in .csv. Otherwise export it as .csv, .xlsx, .mat, .npz, .h5 "
            "or .edf, with a row for each sample and a column for each channel."
        )
    cure = known.advice
    if known.code:
        cure += f": {_command(known.code, path, known.suffix)}"
    return MyospikeError(f"Cannot read {path}: it is {known.what}. {cure}")


def _command(code: str, source: Path, suffix: str) -> str:
    """The paths are arguments, so that no name can break the code. Nothing is written over."""
    stems = itertools.chain([source.stem], (f"{source.stem}-{n}" for n in itertools.count(2)))
    target = next(p for stem in stems if not (p := source.with_name(stem + suffix)).exists())
    paths = shlex.join([str(source), str(target)])
    return f'python -c "import sys; a, b = sys.argv[1:]; {code}" {paths}'
