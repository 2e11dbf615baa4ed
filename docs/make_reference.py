"""Write docs/reference/ from the docstrings and the commands' help: python docs/make_reference.py

The pages are committed, so that they can be read without building the site. A test holds them to the source.
"""

import ast
import inspect
import sys
from functools import cache, cached_property
from pathlib import Path
from textwrap import dedent

import typer
from docstring_parser import DocstringStyle, parse

import phasebias
from phasebias import toolkit
from phasebias.cli import app
from phasebias.cli.help_pages import EXAMPLES
from phasebias.docstrings import meanings_in
from phasebias.hosting import choices
from phasebias.simulation.networks import Simulation
from phasebias.workflows import arguments
from phasebias.workflows.checking import Conformance
from phasebias.workflows.settings import Options

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/make_reference.py. Edit the source, and run `make docs`. -->"
RESULTS = [Simulation, Conformance]
"""Classes that public functions return, and that nobody needs to import."""
ALIASES = {
    arguments: ["PathLike", "Input", "Inputs", "Given", "Solutions", "Setting"],
    choices: ["StrategySpec", "StrategySpecs"],
}
"""Types that the signatures name, by a module that has them."""
WIDEST_SIGNATURE = 100


def table(titles, rows):
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in line)} |" for line in lines)


def code(text):
    """Return code for a table's cell, where a bar would end the cell."""
    return " or ".join(f"`{part.strip()}`" for part in text.split("|")) if text else ""


def node_of(item):
    return ast.parse(dedent(inspect.getsource(inspect.unwrap(item)))).body[0]


def signature_block(name, function, returns=True):
    """Return a signature as the source has it, which is the same under any versions of the libraries."""
    node = node_of(function)
    node.args.args = [own for own in node.args.args if own.arg not in ("self", "cls")]
    parts = [part.replace("=", " = ", 1) for part in split_at_commas(ast.unparse(node.args))]
    result = f" -> {ast.unparse(node.returns).strip(chr(39))}" if returns and node.returns else ""
    text = f"{name}({', '.join(parts)}){result}"
    if len(text) > WIDEST_SIGNATURE:
        text = "".join([f"{name}(\n", *(f"    {part},\n" for part in parts), f"){result}"])
    return f"```py\n{text}\n```"


def split_at_commas(text):
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part]


def described(docstring):
    """Return a docstring's text, with its arguments as a table."""
    parsed = parse(docstring or "", DocstringStyle.GOOGLE)
    gap = "\n\n" if parsed.blank_after_short_description else "\n"
    parts = [gap.join(filter(None, [parsed.short_description, parsed.long_description]))]
    rows = [
        [code(own.arg_name), "See [Options](#options)." if own.arg_name == "**options" else own.description]
        for own in parsed.params
    ]
    if rows:
        parts.append(table(["argument", "meaning"], rows))
    if parsed.returns:
        parts.append(f"Returns: {' '.join(parsed.returns.description.split())}")
    return parts


def function_entry(name, function):
    return [signature_block(name, function), *described(ast.get_docstring(node_of(function)))]


def fields_of(kind):
    meanings = meanings_in(kind)
    return [
        [code(own.target.id), code(ast.unparse(own.annotation)), meanings.get(own.target.id, "")]
        for own in node_of(kind).body
        if isinstance(own, ast.AnnAssign) and not own.target.id.startswith("_")
    ]


def class_entry(name, kind):
    ours = [own for own in kind.__mro__ if own.__module__.startswith("phasebias")]
    members = {key: member for own in reversed(ours) for key, member in vars(own).items()}
    is_written = any(getattr(own, "name", "") == "__init__" for own in node_of(kind).body)
    parts = []
    if is_written and kind not in (phasebias.Network, toolkit.Window):  # those two are only ever given
        parts.append(signature_block(name, members["__init__"], returns=False))
    parts += described(ast.get_docstring(node_of(kind)))
    attributes, methods = fields_of(kind), []
    for key, member in members.items():
        if key.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            node = node_of(member.fget if isinstance(member, property) else member.func)
            attributes.append([code(key), code(ast.unparse(node.returns)), ast.get_docstring(node) or ""])
        elif inspect.isfunction(function := getattr(member, "__func__", member)):
            methods += [f"#### {name}.{key}", *function_entry(key, function)]
    if attributes:
        parts.append(table(["attribute", "type", "meaning"], attributes))
    return parts + methods


@cache
def statements_of(module):
    return ast.parse(inspect.getsource(sys.modules[module])).body


def constant_entry(name, module):
    """Return an assignment and the docstring under it, from the module that it is imported from."""
    statements = statements_of(module)
    for place, node in enumerate(statements):
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return constant_entry(name, node.module)
        if isinstance(node, ast.Assign | ast.AnnAssign) and ast.unparse(node).startswith(
            (f"{name} ", f"{name}:")
        ):
            below = statements[place + 1 : place + 2]
            texts = [own.value.value for own in below if isinstance(own, ast.Expr)]
            return [f"```py\n{ast.unparse(node)}\n```", *map(inspect.cleandoc, texts)]
    raise LookupError(f"{module} does not define {name}")


def entries(module):
    groups = {"Functions": [], "Classes": [], "Constants and types": []}
    for name in sorted(module.__all__, key=str.lower):
        item = getattr(module, name)
        if inspect.isfunction(item):
            groups["Functions"].append((name, function_entry(name, item)))
        elif inspect.isclass(item) and item.__module__.startswith("phasebias"):
            groups["Classes"].append((name, class_entry(name, item)))
        else:
            groups["Constants and types"].append((name, constant_entry(name, module.__name__)))
    parts = []
    for title, group in groups.items():
        parts += [f"## {title}", *(part for name, entry in group for part in [f"### `{name}`", *entry])]
    return parts


def package_page():
    parts = [
        "# The package `phasebias`",
        "These names keep working in later releases. [From Python](../python.md) shows them at work.",
        *entries(phasebias),
    ]
    for module, names in ALIASES.items():
        for name in names:
            parts += [f"### `{name}`", *constant_entry(name, module.__name__)]
    parts += [
        "## Options",
        inspect.getdoc(Options),
        table(["keyword", "type", "meaning"], fields_of(Options)),
        "## Results",
    ]
    for kind in RESULTS:
        parts += [f"### `{kind.__name__}`", *class_entry(kind.__name__, kind)]
    return parts


def toolkit_page():
    guide = "[Plugins](../plugins.md#the-toolkit) says which serve for what."
    return ["# The module `phasebias.toolkit`", inspect.getdoc(toolkit), guide, *entries(toolkit)]


def options_page():
    parts = [
        "# Every option",
        "`phasebias COMMAND --help` gives the same. [Commands](../commands.md) says what they share.",
    ]
    for name, command in typer.main.get_command(app).commands.items():
        rows = []
        for own in command.params:
            is_option = own.param_type_name == "option"
            term = " ".join(
                [", ".join(own.opts + own.secondary_opts) if is_option else "", own.metavar or ""]
            )
            shown = type(own.default) in (int, float, str)
            rows.append(
                [
                    code(term),
                    "required" if own.required else str(own.default) if shown else "",
                    own.help.replace("*", r"\*"),
                ]
            )
        examples = "\n".join(f"phasebias {example}" for example in EXAMPLES[name])
        parts += [
            f"## `{name}`",
            command.help,
            f"```text\n{examples}\n```",
            table(["option", "default", "meaning"], rows),
        ]
    return parts


def pages():
    """Return each page's text, by its path."""
    made = {"phasebias.md": package_page(), "toolkit.md": toolkit_page(), "options.md": options_page()}
    return {FOLDER / name: "\n\n".join(filter(None, [*parts, NOTICE])) + "\n" for name, parts in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
