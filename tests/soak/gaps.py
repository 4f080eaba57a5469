"""Whether each scan is in the recording once, or its absence is in the log."""

import re
from collections import Counter

from .verdict import Verdict

GAP = re.compile(r"the recording lacks the (truth|readings) of scans (\d+) to (\d+)")


def judge(recording, last_seq, scan_s, may_drop):
    """Return the verdict on the recording. Only a paced run `may_drop` scans at all."""
    misses = []
    logged = {"truth": set(), "readings": set()}
    figures = {"scans": last_seq}
    for (text,) in recording.rows("log", "text"):
        if gap := GAP.match(text):
            logged[gap[1]].update(range(int(gap[2]), int(gap[3]) + 1))
    for what, table in (("truth", "truth"), ("readings", "scans")):
        rows = list(recording.rows(table, "seq, t", "seq > 0"))
        held = Counter(seq for seq, _ in rows)
        absent = set(range(1, last_seq + 1)) - held.keys()
        found = {
            "missing, and the log is silent": absent - logged[what],
            "missing from a lockstep run": () if may_drop else absent & logged[what],
            "there, though logged as missing": logged[what] & held.keys(),
            "there twice": [seq for seq, times in held.items() if times > 1],
            "at the wrong time": [seq for seq, t in rows if abs(t - seq * scan_s) > 1e-6],
        }
        misses += [f"the {what} of scan {seq}: {text}" for text, seqs in found.items() for seq in sorted(seqs)]
        figures[f"{what}_logged"] = len(absent & logged[what])
    bare = recording.rows("scans", "seq", "seq > 0 AND id NOT IN (SELECT scan FROM estimates)")
    misses += [f"scan {seq} has no estimate" for (seq,) in bare]
    if "closed" not in recording.meta:
        misses.append("the recording was not closed")
    figures["mb"] = round(recording.path.stat().st_size / 1e6)
    text = "{scans:,} scans in {mb:,} MB; logged gaps: {readings_logged:,} readings, {truth_logged:,} truths"
    return Verdict("recording", text.format(**figures), figures, misses)
