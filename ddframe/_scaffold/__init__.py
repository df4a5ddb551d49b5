"""The package that `ddframe new-plugin` writes."""

from __future__ import annotations

import re
import tempfile
from importlib import metadata, resources, util
from pathlib import Path
from string import Template

from ddframe._model.errors import InputError

_NAME = re.compile(r"(?=.{1,60}\Z)[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")

_FILES = {
    "pyproject.toml.in": "pyproject.toml",
    "README.md.in": "README.md",
    "example.json.in": "example.json",
    "plugin.py.in": "$module.py",
    "test_plugin.py.in": "tests/test_$module.py",
}


def write_package(name: str, parent: Path) -> list[Path]:
    """Write the package of the plugin `name` to `parent / name`, whole or not at all, and list its files."""
    if not _NAME.fullmatch(name) or name.lower() == "ddframe":
        raise InputError(
            f"{name!r} cannot name a plugin: start with a letter, use at most 60 letters, digits and single "
            "'-' or '_' between them, and not 'ddframe' alone"
        )
    folder, module = parent / name, _module(name)
    if folder.exists() or folder.is_symlink():
        raise InputError("already exists: choose another name, or move it away", folder)
    installed = {_module(entry.name) for entry in metadata.entry_points(group="ddframe")}
    if module in installed or util.find_spec(module):
        raise InputError(f"{name!r} would clash with an installed plugin or with the module {module}")

    words = {"name": name, "module": module, "distribution": module.replace("_", "-")}
    paths = {template: Path(Template(path).substitute(words)) for template, path in _FILES.items()}
    try:
        with tempfile.TemporaryDirectory(dir=parent, prefix=".ddframe-") as scratch:
            for template, path in paths.items():
                text = (resources.files(__name__) / "templates" / template).read_text(encoding="utf-8")
                target = Path(scratch, name, path)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_text(Template(text).substitute(words), encoding="utf-8")
            Path(scratch, name).rename(folder)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", folder) from error
    return [folder / path for path in paths.values()]


def _module(name: str) -> str:
    return "ddframe_" + name.lower().replace("-", "_").removeprefix("ddframe_")
