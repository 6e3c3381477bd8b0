"""From a user's keys to the conditions, the space and the named designs of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from goldcell.api.job import file_keys
from goldcell.api.option_checks import checked_path
from goldcell.api.options import ConfigSource
from goldcell.errors import InputError, prefixed
from goldcell.link.keys import Keys
from goldcell.refmodel.base.config import flatten_keys
from goldcell.study.space import Axis, Space, values_of
from goldcell.study.subject import Subject
from goldcell.vectors.io.config_reader import read_config

MAX_SPACE, MAX_EXHAUSTIVE, MAX_NAMED = 10_000_000, 500, 100
_LONGEST_NAME = 100

Lists = dict[str, tuple[Any, ...]]


@dataclass(frozen=True)
class Problem:
    subject: Subject
    space: Space | None
    """None if only the named designs are wanted."""
    named: dict[str, dict[str, Any]]


def _split(subject: Subject, keys: Keys) -> tuple[Lists, dict[str, Any]]:
    """The designs' keys with their values, and the link's as they were given."""
    lists: Lists = {}
    of_link = {}
    for name, given in keys.items():
        if (key := subject.design_key(name)) is None:
            of_link[name] = given
            continue
        values = values_of(name, subject.info(key).kind, given)
        if lists.setdefault(key, values) != values:
            raise InputError(f"{name} and another key both set {key}; give one")
    return lists, of_link


def _default_lists(subject: Subject) -> Lists:
    design, lists = subject.design({}), Lists()
    for index, (part, profile) in enumerate(zip(design.parts, subject.profiles, strict=True)):
        for name, values in profile.space(part.open()[1], design.links).items():
            if not (design.parts[1:] and name in profile.only_alone):
                (key,) = subject.keys_of(index, [name])
                lists[key] = values_of(key, subject.info(key).kind, values)
    return lists


def _space(subject: Subject, lists: Lists) -> Space:
    profiles = list(enumerate(subject.profiles))
    usual = {key: subject.info(key).default for key in lists}
    for n, part in enumerate(subject.design({}).parts if subject.has_link else ()):
        auto = part.open()[1].auto_keys()
        usual |= dict(zip(subject.keys_of(n, [*auto]), auto.values(), strict=True))
    return Space(
        tuple(Axis(key, values, usual[key]) for key, values in lists.items()),
        family=tuple(key for n, p in profiles for key in subject.keys_of(n, p.family)),
        coupled=tuple(subject.keys_of(n, p.coupled) for n, p in profiles),
        paces=tuple(subject.keys_of(n, (*p.timing, *p.pace)) for n, p in profiles),
    )


def _named(subject: Subject, source: ConfigSource, shared: Keys) -> dict[str, dict[str, Any]]:
    tables = source
    if not isinstance(tables, Mapping):
        tables = read_config(checked_path("--designs", source))
    if not 1 <= len(tables) <= MAX_NAMED:
        raise InputError(f"--designs takes 1 to {MAX_NAMED} designs, not {len(tables)}")
    named = {}
    for name, table in tables.items():
        where = f"--designs, {str(name)[:_LONGEST_NAME]!r}"
        if not isinstance(table, Mapping) or not 0 < len(str(name)) <= _LONGEST_NAME:
            raise InputError(
                f"{where}: each design is a table of keys, "
                f"under a name of up to {_LONGEST_NAME} characters"
            )
        with prefixed(where):
            lists, of_link = _split(subject, flatten_keys(table, subject.known_keys))
        if of_link:
            raise InputError(f"{where}: {next(iter(of_link))} belongs to the link; give it for all")
        if several := [key for key, values in lists.items() if values[1:]]:
            raise InputError(f"{where}: {several[0]} must have one value")
        named[str(name)] = {**shared, **{key: values[0] for key, values in lists.items()}}
    return named


def problem_of(
    subject: Subject,
    words: Keys,
    config: ConfigSource,
    designs: ConfigSource,
    default_space: bool,
    exhaustive: bool,
) -> Problem:
    known = subject.known_keys
    stored, typed = file_keys(config, known), flatten_keys(words, known)
    # First the link, as its mode says which values a design's key can take.
    subject.set_conditions({k: v for k, v in (stored | typed).items() if not subject.design_key(k)})
    lists = _split(subject, stored)[0] | _split(subject, typed)[0]
    pinned = {key: values[0] for key, values in lists.items() if not values[1:]}
    named = {} if designs is None else _named(subject, designs, pinned)
    if len(pinned) == len(lists) and named and not default_space:
        return Problem(subject, None, named)
    if len(pinned) == len(lists) or default_space:
        lists = _default_lists(subject) | lists
    space = _space(subject, lists)
    if space.size > (most := MAX_EXHAUSTIVE if exhaustive else MAX_SPACE):
        limit = f"{'--exhaustive' if exhaustive else 'a study'} takes at most {most:,}"
        raise InputError(f"the space has {space.size:,} designs, but {limit}; narrow a key")
    return Problem(subject, space, named)
