"""All of the user's code that one study has, and the warnings about it."""

from collections.abc import Iterator
from typing import Any

from scenarios.studies.own_code.parts import Keys, own_generator, own_parts, uncopied
from scenarios.studies.own_code.recognition import Uses, recognise
from sim.text import some


class Register:
    def __init__(self) -> None:
        self.parts: list[Any] = []
        self.uses: list[dict[str, str]] = []  # the hashes of each cell
        self.changed_by_runs: set[str] = set()
        self._unknown: dict[str, None] = {}
        self._uncopied: dict[str, None] = {}
        self._recognised: dict[tuple[Any, ...], Uses] = {}  # since most cells have the very same objects

    def add(self, keys: Keys, instance: Any) -> None:
        """The next cell has these keys, and this value of the key `instance`."""
        parts = own_parts(keys) | own_generator(instance)
        objects = tuple((role, id(part)) for role, part in parts.items())
        if objects not in self._recognised:
            self.parts += parts.values()
            self._recognised[objects] = recognise(parts)
            self._unknown |= dict.fromkeys(self._recognised[objects].unknown)
            self._uncopied |= dict.fromkeys(uncopied(keys))
        self.uses.append(self._recognised[objects].hashes)

    def warnings(self, is_stored: bool, was_unrecorded: bool) -> Iterator[str]:
        """Code `was_unrecorded` if a release up to 0.6 has stored rows of it."""
        if self._uncopied:
            yield (
                f"all runs share {some(list(self._uncopied), '; ')}, which cannot be copied. If a run changes that, "
                "the rows depend on their order and on the workers"
            )
        if self.changed_by_runs:
            yield (
                f"the runs share and change {some(sorted(self.changed_by_runs), '; ')}. If they also read that, "
                "the rows depend on their order and on the workers. Keep such state on self, where each run has its own"
            )
        if self._unknown and is_stored:
            yield (
                f"a stored study cannot tell when this changes: {some(list(self._unknown), '; ')}. "
                "After such a change, use another folder"
            )
        if self.parts and was_unrecorded:
            yield (
                "an earlier release began this study, and recorded only a part of what your own code uses. Lists, "
                "dictionaries and other objects outside it are taken to be as they were then"
            )
