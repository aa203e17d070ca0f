"""What a program can rely on in a public name: its parameters, and a class's attributes."""

import inspect


def parameters(function):
    """In order. `*` marks one that is keyword-only, and `=` one that has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in found
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and p.name != "self"
    ]


def surface(name, thing):
    """From the name, and from each `Class.attribute`, to its parameters."""
    found = {name: parameters(thing) if inspect.isclass(thing) or inspect.isroutine(thing) else []}
    for base in thing.__mro__ if inspect.isclass(thing) else ():
        if base.__module__.startswith("hil"):
            for attribute in [*vars(base), *vars(base).get("__annotations__", ())]:
                if not attribute.startswith(("_", "model_")):
                    member = getattr(thing, attribute, None)
                    found[f"{name}.{attribute}"] = parameters(member) * inspect.isroutine(member)
    return found
