"""Commands and Python names, each as the arguments that it takes."""

import inspect
from importlib import import_module

from typer.main import get_command

from app.cli.main import build_cli

_PACKAGES = ("paintqc", "formulas", "drivers", "drivers.paint", "drivers.simulation")
_APPLICATION = {
    "app.scoring.reading": ["Reading"],
    "app.scoring.score": ["score"],
    "app.scoring.tolerance": ["Tolerance"],
    "app.server.application": ["create_app"],
    "app.station.running": ["running_station"],
    "app.station.schemas": ["MeasureRequest"],
    "app.station.settings": ["StationSettings"],
}


def _signature(positional=(), named=(), required=()):
    return {"positional": list(positional), "named": sorted(named), "required": sorted(required)}


def command_signatures(command=None, name="paintqc"):
    command = command or get_command(build_cli())
    arguments = [p.name for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    flags = [flag for option in options for flag in (*option.opts, *option.secondary_opts)]
    variables = [f"${option.envvar}" for option in options if option.envvar]
    required = [p.opts[0] for p in command.params if p.required]
    found = {name: _signature(arguments, flags + variables, required)}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= command_signatures(child, f"{name} {child_name}")
    return found


def python_signatures():
    public = {name: import_module(name).__all__ for name in _PACKAGES}
    found = {}
    for module, names in (public | _APPLICATION).items():
        for name in names:
            thing = getattr(import_module(module), name)
            found[f"{module}.{name}"] = _signature_of(thing)
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith(("_", "model_")):
                    found[f"{module}.{name}.{member}"] = _signature_of(value)
    return found


def _signature_of(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return _signature()
    plain = [
        p
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and not p.name.startswith("_")
    ]
    return _signature(
        [p.name for p in plain if p.kind is not p.KEYWORD_ONLY],
        [p.name for p in plain if p.kind is not p.POSITIONAL_ONLY],
        [p.name for p in plain if p.default is p.empty],
    )


def breaks(old, new):
    found = []
    for name, was in old.items():
        if (now := new.get(name)) is None:
            found.append(f"{name} is gone")
            continue
        if now["positional"][: len(was["positional"])] != was["positional"]:
            found.append(f"{name} takes its arguments in another order")
        found += [f"{name} lost {each}" for each in was["named"] if each not in now["named"]]
        found += [f"{name} needs {each}" for each in now["required"] if each not in was["required"]]
    return found
