"""The format of a recording, which is one SQLite file.

An array is a blob of little-endian numbers, in the order of the table `points` or `buses`. `scans.wire` holds float32
in wire units, which is exactly what the estimator was given. The voltages of an estimate are float64, so that a replay
can be compared to the bit. The other values are float32, in each point's own unit, and a quality is one byte.
"""

APPLICATION_ID = 0x47524C50  # GRLP
VERSION = 1

# The scan without a `seq` is the one on which the estimator built its first model.
TABLES = """
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT);
CREATE TABLE points (position INTEGER PRIMARY KEY, point TEXT, kind TEXT, unit TEXT, rtu TEXT, wire_scale REAL);
CREATE TABLE buses (position INTEGER PRIMARY KEY, bus TEXT);
CREATE TABLE truth (seq INTEGER PRIMARY KEY, t REAL, stable INTEGER, collapsed INTEGER, points BLOB, vm_pu BLOB,
    va_deg BLOB);
CREATE TABLE scans (id INTEGER PRIMARY KEY, seq INTEGER, t REAL, wire BLOB, quality BLOB, sigma BLOB);
CREATE TABLE estimates (scan INTEGER PRIMARY KEY, t REAL, status TEXT, state TEXT, objective REAL, found TEXT,
    points BLOB, vm_pu BLOB, va_deg BLOB);
CREATE TABLE commands (t REAL, point TEXT, value REAL, source TEXT, refused TEXT);
CREATE TABLE events (t REAL, point TEXT, value INTEGER);
CREATE TABLE alarms (t REAL, event TEXT, kind TEXT, element TEXT, priority TEXT, state TEXT, text TEXT);
CREATE TABLE log (t REAL, source TEXT, text TEXT);
CREATE TABLE timing (t REAL, wall_s REAL, steps INTEGER, overruns INTEGER, p50_ms REAL, p99_ms REAL, max_ms REAL);
"""
# The tables that get rows during the run, and lose them when it goes back to a snapshot.
GROWING_TABLES = ("truth", "scans", "estimates", "commands", "events", "alarms", "log", "timing")
