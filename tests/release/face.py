"""Describes everything that is promised to users, as `(subject, fact)` pairs taken from the running code.

A surface is one part of that public face, such as the commands or the wire. `promised/` has a file for each surface.
"""

import contextlib
import csv
import functools
import io
import json
import os
import re
import shutil
import sqlite3
import tempfile
import typing
from pathlib import Path
from unittest import mock

import paho.mqtt.client as mqtt
import pytest
import typer
import yaml

from gridloop.cli.app import app
from gridloop.grid import RigError
from gridloop.protocols.modbus.maps.columns import COLUMNS
from gridloop.protocols.mqtt.broker.address import PASSWORD_VARIABLE, USER_VARIABLE
from gridloop.scenarios import Campaign, ExpectationError, Testbed, load_scenario
from gridloop.scenarios.definition.schemas import KINDS, schema_text
from gridloop.scenarios.recording.schema import TABLES
from release import python_face
from support.programs import free_port, wait_for

HERE = Path(__file__).parent
SAMPLES = HERE / "samples" / "v1"
RECORD = "python tests/release/record.py"
# The keys inside these JSON objects are the user's own names, so they are not promised.
BY_NAME = ("values", "quality", "flows", "p_mw", "parameters", "not_reached")
WRITTEN_AT = ("command_address", "setpoint_address", "select_coil")

schema = functools.cache(schema_text)


def promised(surface):
    """Return the facts that have been recorded for a surface."""
    path = HERE / "promised" / f"{surface}.yaml"
    stated = yaml.load(path.read_text("utf-8"), getattr(yaml, "CBaseLoader", yaml.BaseLoader)) if path.exists() else {}
    return [(subject, fact) for subject, facts in stated.items() for fact in facts]


def commands():
    """Yield each command's arguments and options, with their defaults and choices."""
    built = typer.main.get_command(app).commands
    for registered in app.registered_commands:
        name = registered.name
        parameters = built[name].params
        annotations = registered.callback.__annotations__
        arguments = [parameter for parameter in parameters if parameter.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            yield name, f"{place}. {argument.metavar}"
        for parameter in parameters:
            label = parameter.metavar
            if parameter.param_type_name == "option":
                label = parameter.opts[0]
                yield from ((name, spelling) for spelling in _spellings(parameter))
            yield from ((name, f"{label} may be {word}") for word in _choices(annotations.get(parameter.name)))


def _spellings(option):
    """Return each flag of an option, with its value and its default."""
    suffix = ""
    if not option.is_flag:
        suffix += f" {option.metavar or 'WORD'}"
    if option.default is not None and option.default is not False:
        suffix += f" (default {option.default})"
    return [flag + suffix for flag in (*option.opts, *option.secondary_opts)]


def _choices(annotation):
    """Return the words of any `Literal` in a type annotation."""
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [word for inner in typing.get_args(annotation) for word in _choices(inner)]


def printed(*words):
    """Run a gridloop command in this process, and return its standard output."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        app(list(map(str, words)), standalone_mode=False)
    return output.getvalue()


def keys_of(subject, value):
    """Yield the keys of a JSON document at every depth, each with the path that leads to it."""
    if isinstance(value, list | tuple):
        for item in value:
            yield from keys_of(f"{subject}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield subject, key
            if not (key in BY_NAME and isinstance(item, dict)):
                yield from keys_of(f"{subject}.{key}", item)


def outputs():
    """Yield the JSON keys and the CSV columns that the commands print."""
    grid, feeder, recording = (SAMPLES / name for name in ("grid.yaml", "feeder.yaml", "recording.db"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in (grid, feeder):
            rows = printed("measure", case)
            (folder / f"{case.stem}.csv").write_text(re.sub(r"(?m)^(0.0,v:2,v,2,,,,)[^,]*", r"\g<1>1.2", rows))
        (folder / "brief.yaml").write_text("version: 1\ntransient: {duration_s: 1}\nn1: {v_min_pu: 0.99}\n")
        brief = "nine-bus", "--security", folder / "brief.yaml"
        jobs = {
            "list": [],
            "check": [grid],
            "convert": [grid, folder / "case.yaml"],
            "powerflow": [grid],
            "powerflow (feeder)": [feeder],
            "simulate": [SAMPLES / "scenario.yaml", "--duration", 3.1],
            "points": [grid],
            "points (map)": ["nine-bus", "--map", SAMPLES / "map.csv"],
            "measure": [grid],
            "estimate": [grid, folder / "grid.csv", "--points", "--taps", "all"],
            "estimate (feeder)": [feeder, folder / "feeder.csv", "--points"],
            "assess": brief,
            "transfer": [*brief, "--min-damping", -50, "--min-margin", 0],
            "tune": ["--num", 1, "--den", "1,1", "--kp", 1],
            "report": [recording],
            "replay": [recording],
            "export": [recording, "-o", folder / "scans.csv"],
        }
        for job, words in jobs.items():
            yield from keys_of(job, json.loads(printed(job.split()[0], *words, "--json")))
        for what in ("scans", "commands", "events", "alarms", "log", "timing"):
            header = printed("export", recording, "--what", what).splitlines()[0]
            yield from ((f"export --what {what}", f"{k}. {column}") for k, column in enumerate(header.split(","), 1))
        results = shutil.copy(SAMPLES / "results.jsonl", folder)
        campaign = Campaign(SAMPLES / "drill.yaml", runs=1, vary={"events.0.bias": [50, 60]})
        yield from keys_of("campaign", campaign.run(workers=1, results=results).to_json())
    yield from keys_of("run", _live()["summary"])


def long_outputs():
    """Yield the JSON keys that only longer jobs print."""
    for words in ("transfer nine-bus --method fuzzy --free-taps", "tune foz-ibiuna-rio --converter rio --kp 0.7"):
        yield from keys_of(words.split()[0], json.loads(printed(*words.split(), "--json")))


def wire():
    """Yield the MQTT topics and their keys, the environment variables, and the Modbus addresses of three cases."""
    live = _live()
    for topic, payload in live["messages"]:
        yield from keys_of(re.sub(r"^gridloop/rtu/[^/]+", "gridloop/rtu/RTU", topic), json.loads(payload))
    yield from (("environment", name) for name in (*_variables(), USER_VARIABLE, PASSWORD_VARIABLE))
    for case in ("nine-bus", SAMPLES / "grid.yaml", SAMPLES / "feeder.yaml"):
        for row in csv.DictReader(io.StringIO(printed("points", case))):
            place = f"{row['modbus_table']} {row['modbus_address']}, flag {row['flag_byte']}"
            further = (f", {key} {row[key]}" for key in WRITTEN_AT if row[key])
            subject = f"{Path(case).stem}, RTU {row['rtu']}, unit {row['modbus_unit']}"
            point = f"{row['point']} in {row['unit']}" if row["unit"] else row["point"]
            yield subject, f"{point}, {place}{''.join(further)}"


def files():
    """Yield the keys of the YAML formats, the columns of register maps, and the tables of recordings."""
    for kind in KINDS:
        stated = json.loads(schema(kind))
        yield from _keys_in(stated, stated, kind, {})
    yield from (("register map", f"{key}: {name}") for key, names in COLUMNS.items() for name in names)
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        db.executescript(TABLES)
        query = "SELECT m.name, c.name, c.type FROM sqlite_master m, pragma_table_info(m.name) c"
        yield from ((f"recording.{table}", f"{column} {kind}") for table, column, kind in db.execute(query))


def _keys_in(root, node, path, seen):
    """Yield the keys under a node of a JSON Schema.

    They are named by their place in the file, so that a record's class may be renamed. A record that occurs a second
    time only refers to its first place, which `seen` holds.
    """
    if "$ref" in node:
        first = seen.setdefault(node["$ref"], path)
        if first != path:
            yield path, f"as {first}"
            return
        node = root["definitions"][node["$ref"].rpartition("/")[2]]
    for key, key_schema in node.get("properties", {}).items():
        fact = key
        if "default" in key_schema:
            fact += f" = {json.dumps(key_schema['default'])}"
        if key in node.get("required", ()):
            fact += " (required)"
        yield path, fact
        yield from _keys_in(root, key_schema, f"{path}.{key}", seen)
    yield from ((path, f"may be {word}") for word in node.get("enum", ()))
    if "items" in node:
        yield from _keys_in(root, node["items"], f"{path}[]", seen)
    if "else" in node:
        yield from _keys_in(root, node["else"], "grid", seen)
        yield from _keys_in(root, node["then"], "feeder", seen)
    elif "then" in node:
        (tag,) = node["if"]["properties"].values()
        yield from _keys_in(root, node["then"], f"{path}({tag['anyOf'][0]['enum'][0]})", seen)
    for choice in (*node.get("anyOf", ()), *node.get("allOf", ())):
        yield from _keys_in(root, choice, path, seen)


def _variables():
    """Return the names of the environment variables that a device under test gets."""
    program = "import os; print(*sorted(name for name in os.environ if name.startswith('GRIDLOOP_')))"
    with mock.patch.dict(os.environ):
        for name in [name for name in os.environ if name.startswith("GRIDLOOP_")]:
            del os.environ[name]
        bed = Testbed("nine-bus", devices=[["python", "-S", "-c", program]])
        with pytest.raises(RigError) as ended, bed:  # since it takes no turn
            bed.advance(0.1)
    return re.findall(r"GRIDLOOP_\w+", str(ended.value))


@functools.cache
def _live():
    """Run a drill in which something happens on every MQTT topic. Return the messages and the run's summary."""
    heard = []
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)

    def on_message(client, _, message):
        heard.append((message.topic, message.payload))
        if message.topic == "gridloop/lockstep/tick":
            client.publish("gridloop/lockstep/1/command", json.dumps({"done": json.loads(message.payload)["seq"]}))

    client.on_message = on_message
    client.on_connect = lambda client, *_: client.subscribe("gridloop/#")
    port = free_port()
    client.connect_async("127.0.0.1", port)
    client.reconnect_delay_set(0.02, 0.02)
    client.loop_start()
    interlock = {"interlocks": [{"breaker": "load:5", "to": "open", "needs_open": ["load:8"]}]}
    drill = load_scenario(SAMPLES / "drill.yaml", automation=interlock, monitor={"assess": ["modes"]})
    try:
        with Testbed(drill, mqtt_port=port, join=1) as bed:
            bed.advance(0.1)
            for point in ("status:load:5", "no such point"):
                client.publish("gridloop/rtu/5/command", json.dumps({"id": 1, "point": point, "value": 0}))
            for do in ("acknowledge", "no such action"):
                client.publish("gridloop/alarms/command", json.dumps({"id": 1, "do": do}))
            with pytest.raises(ExpectationError):  # load is lost
                bed.run()
            wait_for(lambda: [topic for topic, _ in heard[:]].count("gridloop/alarms/reply") == 2)
            summary = bed.summary().to_json()
    finally:
        client.disconnect()
        client.loop_stop()
    return {"messages": heard, "summary": summary}


SURFACES = {
    "python": python_face.facts,
    "commands": commands,
    "outputs": outputs,
    "long_outputs": long_outputs,
    "wire": wire,
    "files": files,
}
