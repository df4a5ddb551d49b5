"""Finding problems for a plugin, running the checks on each, and gathering what they find."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from attrs import frozen

from ddframe._conformance.battery import SOLVE, stages
from ddframe._conformance.findings import Breach, Conformance, Failure, Undecided
from ddframe._host.blame import Blame
from ddframe._host.discovery import discover, find_plugin
from ddframe._host.job import Job, prepare
from ddframe._host.plugin import HOOKS, Plugin
from ddframe._model.errors import InputError, InputWarning, PluginError

COUNT, LIMIT = 12, 20_000
_ANSWERS = "answers without an error"


def check_plugin(
    plugin: object,
    problems: Iterable[object] | None = None,
    *,
    count: int = COUNT,
    limit: int = LIMIT,
    owner: object = None,
    **settings: Any,
) -> Conformance:
    """Check each hook of a plugin against enumeration.

    `plugin` is an installed plugin's name, or a module, class or object with hooks. `problems` are files or
    problem objects: by default the first `count` of its generator "small". One with more than `limit`
    solutions is reported as not checked. `settings` are those of `ddframe.solve`, such as a plugin's options.

    A plugin without `ddframe_master` is checked on the problems of `owner`, or else of the installed plugins.
    """
    if count < 1 or limit < 1:
        raise InputError("count and limit must be 1 or more")
    if isinstance(problems, str | os.PathLike | Mapping):
        raise InputError("problems must be a list of files or problem objects, even for one")
    log = _Log()
    name = plugin if isinstance(plugin, str) else getattr(plugin, "__name__", type(plugin).__name__)
    with warnings.catch_warnings(), log.watching("(none)", "loading", _ANSWERS):
        warnings.simplefilter("ignore", InputWarning)  # Small random problems are odd on purpose.
        checked = find_plugin(plugin)
        if "ddframe_master" in checked.hooks and owner is not None:
            raise InputError(f"plugin {name} has problems of its own, so it needs no other plugin's")
        lent = [
            hook
            for hook in checked.hooks
            if "problem" in HOOKS[hook] and "ddframe_master" not in checked.hooks
        ]
        host = checked if "ddframe_master" in checked.hooks else None if owner is None else find_plugin(owner)
        for case in _cases(host, problems, count, {"config": False, "workers": 1} | settings):
            if lent:
                _check_lender(log, case, checked, lent, limit)
            elif host is checked:
                _check_case(log, case, {}, limit)
    if not (log.passed or log.failures or log.unchecked):
        if "ddframe_master" in checked.hooks:
            log.unchecked.append('no problems: give some, or a generator "small" in ddframe_generators')
        else:
            log.unchecked.append(
                "none of its hooks answered for any problem: give problems that it is meant for"
            )
    failures = {key: failure for key, (_, failure) in log.failures.items()}
    passed = {": ".join(key): times for key, times in log.passed.items() if key not in failures}
    rank = {hook: position for position, hook in enumerate([*HOOKS, SOLVE])}
    passed = dict(sorted(passed.items(), key=lambda item: rank[item[0].partition(":")[0]]))
    return Conformance(name, passed, tuple(failures.values()), tuple(log.unchecked))


def assert_conforms(plugin: object, problems: Iterable[object] | None = None, **settings: Any) -> None:
    """Fail a test unless `check_plugin`, with these arguments, checks everything and finds no fault."""
    __tracebackhide__ = True
    conformance = check_plugin(plugin, problems, **settings)
    if not conformance.ok:
        raise AssertionError(f"the plugin does not conform\n{conformance}")


@frozen(eq=False)
class _Case:
    name: str
    source: object
    owner: Plugin | None
    settings: Mapping[str, Any]

    def prepare(self, use: Mapping[str, Any], changes: Mapping[str, Any]) -> Job:
        settings = {**self.settings, **changes}
        given = settings.get("use") or {}
        if not isinstance(given, Mapping):  # A list of HOOK=PLUGIN, for the host to read.
            given = prepare(self.source, plugin=self.owner, **settings).setup.lenders
        return prepare(self.source, plugin=self.owner, **settings | {"use": {**given, **use}})


class _Log:
    def __init__(self) -> None:
        self.passed: Counter[tuple[str, str]] = Counter()
        self.failures: dict[tuple[str, str], tuple[int, Failure]] = {}
        """The smallest counterexample to each check, with its number of variables."""
        self.unchecked: list[str] = []

    def fail(self, size: int, failure: Failure) -> None:
        key = failure.hook, failure.check
        if key not in self.failures or size < self.failures[key][0]:
            self.failures[key] = size, failure

    @contextmanager
    def watching(self, problem: str, hook: str, check: str, size: int = 0) -> Iterator[None]:
        try:
            yield
        except Breach as breach:
            self.fail(size, Failure(hook, check, problem, str(breach)))
        except PluginError as error:
            named = re.search(r": (ddframe_\w+)", str(error))
            self.fail(size, Failure(named[1] if named else hook, _ANSWERS, problem, str(error)))
        except Undecided as reason:
            self.unchecked.append(f"{problem}: {reason}")


def _cases(
    owner: Plugin | None, problems: Iterable[object] | None, count: int, settings: Mapping[str, Any]
) -> Iterator[_Case]:
    if problems is not None:
        for index, source in enumerate(problems):
            name = (
                os.fspath(source) if isinstance(source, os.PathLike) else _named(f"problems[{index}]", source)
            )
            yield _Case(name, source, owner, settings)
        return
    for each in [owner] if owner else discover().plugins.values():
        blame = Blame(each.name, "ddframe_generators")
        small = blame.call(dict, each.ask("generators") or {}).get("small")
        for seed in range(count if small and "ddframe_master" in each.hooks else 0):
            source = blame.call(blame.expect_function(small), seed)
            yield _Case(_named(f"small({seed}) of {each.name}", source), source, each, settings)


def _named(name: str, source: object) -> str:
    """Add the problem itself, if it fits on a line."""
    text = repr(source)
    return (
        f"{name} = {text}" if len(text) <= 200 and "\n" not in text and " object at 0x" not in text else name
    )


def _check_case(log: _Log, case: _Case, use: Mapping[str, Plugin], limit: int) -> None:
    """With `use`, check only the lent hooks and the solves."""
    own = _Log()
    with own.watching(case.name, SOLVE, _ANSWERS):
        job = case.prepare(use, {})
        size = len(job.model.order)
        for stage in stages(job, lambda more, changes: case.prepare({**use, **more}, changes), limit):
            for hook, name, run in stage:
                if not use or hook in (*use, SOLVE):
                    with own.watching(case.name, hook, name, size):
                        run()
                        log.passed[hook, name] += 1
            if own.failures:
                break
    for size, failure in own.failures.values():
        log.fail(size, failure)
    log.unchecked += own.unchecked


def _check_lender(log: _Log, case: _Case, lender: Plugin, hooks: list[str], limit: int) -> None:
    own = _Log()
    with own.watching(case.name, SOLVE, _ANSWERS):
        job = case.prepare(dict.fromkeys(hooks, lender), {})
        known = {"problem": job.problem, "master": job.model.master, "order": job.model.order, "strong": True}
        use = {hook: lender for hook in hooks if lender.ask(hook, options=job.options, **known) is not None}
        if use:
            _check_case(own, case, use, limit)
    if own.failures:
        control = _Log()
        _check_case(control, case, {}, limit)
        if control.failures:
            log.unchecked.append(f"{case.name}: the plugin that owns this problem fails on it by itself")
            return
    for size, failure in own.failures.values():
        log.fail(size, failure)
    log.passed += own.passed
    log.unchecked += own.unchecked
