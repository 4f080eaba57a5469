"""Makes the tables of commands, options, kinds of point, alarm rules and dynamic models."""

from collections import defaultdict

import typer.main

from gridloop.cli.app import app
from gridloop.ems.findings import RULES
from gridloop.emulator.devices.registry import MODELS
from gridloop.grid.telemetry.kinds import KINDS, CommandType

from .key_tables import choices_in
from .markdown import code_list, default_cell, table

COMMANDS = typer.main.get_command(app).commands
COMMAND_TYPES = {
    CommandType.NONE: "",
    CommandType.SWITCH: "switch",
    CommandType.RESET: "reset",
    CommandType.POSITION: "position",
    CommandType.SET_POINT: "set-point",
    CommandType.MANUAL: "manual output",
}


def _cell(help_text):
    """Return the first paragraph of a help text on one line, without its last full stop."""
    return " ".join(help_text.split("\n\n")[0].split()).removesuffix(".")


def commands():
    """Return the table of the commands, with their arguments."""
    rows = []
    for name, command in COMMANDS.items():
        arguments = [parameter.metavar for parameter in command.params if parameter.param_type_name == "argument"]
        rows.append((f"`{' '.join([name, *arguments])}`", _cell(command.help)))
    return table(("Command", "What it does"), rows)


def _option_cells(option, annotation):
    """Return an option's flags, its default and its meaning. Its type annotation has any words to choose from."""
    flags = [*option.opts, *option.secondary_opts]
    meaning = _cell(option.help)
    if option.is_flag:
        return code_list(flags), "", meaning
    flags[0] += f" {option.metavar or 'WORD'}"
    choices = choices_in(annotation)
    if not all(choice in meaning for choice in choices):
        meaning += f". Choices: {code_list(choices)}"
    return code_list(flags), default_cell(option.default), meaning


def options(of=(), not_of=()):
    """Return the table of the options that one of the commands `of` takes, or that none of `not_of` takes.

    An option that several commands take alike has one row, which names them all.
    """
    commands_by_option = defaultdict(list)
    for registered in app.registered_commands:
        annotations = registered.callback.__annotations__
        for parameter in COMMANDS[registered.name].params:
            if parameter.param_type_name == "option":
                commands_by_option[_option_cells(parameter, annotations[parameter.name])].append(registered.name)
    rows = []
    for (flags, default, meaning), names in commands_by_option.items():
        if set(names) & set(not_of) or (of and not set(names) & set(of)):
            continue
        others = [name for name in COMMANDS if name not in names]
        taken_by = ", ".join(names)
        if 0 < len(others) < len(names) / 2:
            taken_by = "all but " + ", ".join(others)
        rows.append((flags, taken_by, default, meaning))
    return table(("Option", "Commands", "Default", "Meaning"), rows)


def point_kinds():
    """Return the table of the kinds of point. Kinds that agree in every column share a row."""
    kinds_by_cells = defaultdict(list)
    for kind, spec in KINDS.items():
        cells = (spec.unit, spec.type.name.lower(), "yes" if spec.measured else "no", COMMAND_TYPES[spec.command])
        kinds_by_cells[cells].append(kind.value)
    rows = [(code_list(kinds), *cells) for cells, kinds in kinds_by_cells.items()]
    return table(("Kind", "Unit", "Type", "Input of the estimator", "Command"), rows)


def alarm_rules():
    """Return the table of the default rule of each kind of alarm. Kinds with the same rule share a row."""
    kinds_by_cells = defaultdict(list)
    for kind, rule in RULES.items():
        numbers = (rule.delay_s, rule.clear_s, rule.dead_band)
        kinds_by_cells[(f"`{rule.priority}`", *map(default_cell, numbers))].append(kind)
    rows = [(code_list(kinds), *cells) for cells, kinds in kinds_by_cells.items()]
    return table(("Kind", "`priority`", "`delay_s`", "`clear_s`", "`dead_band`"), rows)


def dynamic_models(slot):
    """Return the table of the machines, exciters, governors or stabilisers, with the defaults of their parameters."""
    names_by_defaults = defaultdict(list)
    for name, model in MODELS.items():
        if model.parameters.slot == slot:
            fields = model.parameters.model_fields
            defaults = ", ".join(f"`{key}` {float(field.default):g}" for key, field in fields.items())
            names_by_defaults[defaults].append(name)
    rows = [(code_list(names), defaults) for defaults, names in names_by_defaults.items()]
    return table(("Model", "Parameters and defaults"), rows)
