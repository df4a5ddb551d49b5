"""Write an installable plugin package to start from."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ddframe._scaffold import write_package


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the name of the plugin, and of the new folder")


def run(arguments: Namespace) -> int:
    name = arguments.name
    for path in write_package(name, Path()):
        print(f"wrote {path}")
    print("\nNext:", f"pip install -e ./{name}", f"ddframe solve {name}/example.json", sep="\n  ")
    print(f"  ddframe check-plugin {name}")
    return 0
