"""Write a new plugin's package from the files in template/."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template

from phasebias.hosting.registry import registry
from phasebias.messages import InputError
from phasebias.storage.places import make_folders, real_place

_USABLE_NAME = re.compile(r"[a-z]([a-z0-9_-]{0,40}[a-z0-9])?")
"""It must do for a distribution, a module and a class as well."""


def check_new_name(name: str) -> None:
    """Raise unless a new strategy can have this name."""
    if not _USABLE_NAME.fullmatch(name):
        raise InputError(
            f"'{name}' will not do as a name. Use small letters, digits, '-' and '_', starting with a letter."
        )
    if name in registry().strategies:
        raise InputError(f"A strategy called '{name}' is already installed. Choose another name.")


def write_package(name: str, folder: Path) -> None:
    """Write the package of a strategy called `name` into `folder`, which must be new or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError("this is there already, and is no empty folder. Choose another --out.", folder)
    module = name.replace("-", "_")
    package = f"phasebias_{module}"
    words = {"name": name, "package": package, "cls": module.title().replace("_", "") + "Strategy"}
    targets = {
        "pyproject.toml": folder / "pyproject.toml",
        "README.md": folder / "README.md",
        "strategy.py": folder / package / "__init__.py",
        "test.py": folder / "tests" / f"test_{module}.py",
    }
    try:
        for template, target in targets.items():
            make_folders(real_place(target.parent))
            target.write_text(_template(template).substitute(words))
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}). Choose another place.", folder) from None


def _template(name: str) -> Template:
    return Template((files("phasebias.hosting") / "template" / f"{name}.txt").read_text())
