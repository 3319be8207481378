"""Remakes the shipped model ``ready``: ``python scripts/ready.py DATA``"""

import argparse
from pathlib import Path

from myospike.api import read_recordings, save_model
from myospike.base import shipped
from myospike_train.ready import prototypes

CREDIT = (
    "Trained on aljazfrancic/myo-readings-dataset (MIT), and on the data of Kanoga et al., "
    "Biomedical Signal Processing and Control, 2021, through Suguru55/SS-STM_for_MyoDatasets "
    "(Apache-2.0). Their licences are in ready-licences.txt, beside the model."
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--updates", type=int, default=prototypes.UPDATES)
    parser.add_argument("--hold-out", action="store_true", help="six people, to choose settings on")
    parser.add_argument("--out", type=Path, default=shipped.folder("model") / "ready.myo")
    given = parser.parse_args()
    people = sorted((given.data / "field/people/train").iterdir())
    if given.hold_out:
        del people[1::4]
    sessions = [session for person in people for session in sorted(person.iterdir())]
    sets = sessions, sorted(given.data.glob("field/motions/*.npz"))
    recordings = [(read_recordings([path])[0] for path in own) for own in sets]
    save_model(prototypes.train(recordings, given.updates, CREDIT, print), given.out)


if __name__ == "__main__":
    main()
