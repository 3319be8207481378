"""The Test view: a target test as the page shows it, and as CSV."""

import csv
import io
from typing import Any

from myospike.base.errors import MyospikeError
from myospike.base.text import as_text
from myospike.evaluation.fitts import DIRECTIONS, HOLD_S, LIMIT_S, TargetTest


def frame(test: TargetTest, running: bool) -> dict[str, Any]:
    """The target in hand, and the measures so far."""
    now = None
    if running:
        own = test.attempts[test.finished]
        now = {
            "target": [own.centre.real, own.centre.imag],
            "width": own.width,
            "cursor": [own.cursor.real, own.cursor.imag],
            "held": own.held_s / HOLD_S,
            "left_s": LIMIT_S - own.elapsed_s,
            "waiting": not own.elapsed_s,
        }
    counts = {"finished": test.finished, "of": len(test.attempts)}
    counts["missed"] = bool(test.finished and not test.attempts[test.finished - 1].reached)
    return {"now": now, "gestures": test.gestures, "means": test.means(), **counts}


def table(test: TargetTest | None, synthetic: bool) -> bytes:
    """A row for each finished target, and one of the means."""
    if not (test and (rows := test.rows())):
        raise MyospikeError("No target is finished yet. Run the test first.")
    headings = ["target", *rows[0], "synthetic", "direction", "gesture"]
    (writer := csv.DictWriter(text := io.StringIO(), headings)).writeheader()
    for name, row in [*enumerate(rows, 1), ("mean", test.means())]:
        cells = {key: f"{x:.4g}" for key, x in row.items() if x is not None}
        if isinstance(name, int):
            way = min(DIRECTIONS, key=lambda x: abs(DIRECTIONS[x] - test.attempts[name - 1].centre))
            cells |= {"direction": way, "gesture": as_text(test.gestures[way])}
        writer.writerow({"target": name, **cells, "synthetic": int(synthetic)})
    return text.getvalue().encode()
