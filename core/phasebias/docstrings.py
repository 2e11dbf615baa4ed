"""What the fields of a class mean, as its source says: for `strategies`, and for `help()`."""

from contextlib import suppress

from docstring_parser import ParseError, parse, parse_from_object


def meanings_in(kind: type) -> dict[str, str]:
    """Return the docstrings under a class's fields, and the entries of its `Args:` or its `__init__`'s."""
    meanings: dict[str, str | None] = {}
    for own in reversed(kind.__mro__):
        if own.__module__ == "builtins":
            continue
        with suppress(ParseError, OSError, TypeError, SyntaxError):  # a class that was typed in has no source
            meanings |= {entry.arg_name: entry.description for entry in parse(own.__doc__).params}
            meanings |= {
                entry.arg_name: entry.description for entry in parse(vars(own).get("__init__").__doc__).params
            }
            meanings |= {
                entry.arg_name: entry.description
                for entry in parse_from_object(own).params
                if entry.description
            }
    return {name: " ".join(text.split()) for name, text in meanings.items() if text}
