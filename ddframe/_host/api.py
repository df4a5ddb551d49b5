"""`ddframe.solve`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ddframe._host.config import ConfigSource
from ddframe._host.job import prepare, run
from ddframe._host.page import write_page
from ddframe._host.progress import Progress
from ddframe._host.result import Result


def solve(
    source: object,
    /,
    *,
    plugin: object = None,
    preset: str | None = None,
    config: ConfigSource = None,
    use: Mapping[str, object] | Sequence[str] | None = None,
    progress: Progress = False,
    **settings: Any,
) -> Result:
    """Solve the problem in a file, or a problem object.

    `plugin` is an installed plugin's name, or any module, class or object with hooks. Without it, the
    plugin that recognises the source takes it. `use` maps a hook to the plugin that is to answer it
    instead. `config` is a settings file: by default `ddframe.toml` in the working folder, and none if
    False. `settings` are the core's and the plugin's, and beat those of the file and the preset.

    Nothing is printed unless `progress` is True. It may also be a function of (seconds, objective,
    bound, stats). Ctrl-C ends the search with the best solution so far.

    Raises `InputError` for bad input or settings, and `PluginError` if a plugin fails.
    """
    job = prepare(source, plugin=plugin, preset=preset, config=config, use=use, **settings)
    result = run(job, progress=progress)
    write_page(job, result)
    return result
