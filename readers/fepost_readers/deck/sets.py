"""Read the node sets and element sets of a deck. Those of an instance are named INSTANCE.SET."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fepost_readers.deck.blocks import concatenate_ids
from fepost_readers.deck.keywords import Keyword
from fepost_readers.source import Array

_MAX_ID_DIGITS = 18  # these fit into int64


@dataclass(frozen=True)
class InstanceIds:
    """The ids of one instance's nodes or elements, and the offset that makes them unique."""

    ids: Array
    offset: int = 0

    @cached_property
    def sorted_ids(self) -> Array:
        return np.sort(self.ids)

    def to_model_ids(self, ids: Array) -> Array:
        """Add the offset. Ids beyond the instance are dropped, as they would fall into the next."""
        largest = self.sorted_ids[-1:].sum()  # 0 for an empty instance
        return ids[ids <= largest] + self.offset


def qualified_name(instance: str, name: str) -> str:
    """Return INSTANCE.NAME, or the bare name at the top level."""
    return f"{instance}.{name}" if instance else name


def parse_id(entry: str) -> int:
    """Return the id that an entry of a data line spells, or 0 if it is not an id."""
    return int(entry) if entry.isdecimal() and len(entry) <= _MAX_ID_DIGITS else 0


@dataclass
class SetCollector:
    """Collects the sets of nodes or of elements. The instance "" is the model's top level."""

    parameter: str  # that names a set: NSET or ELSET
    instances: dict[str, InstanceIds]
    parts: dict[str, list[Array]]  # the ids that each keyword has added, by the name of the set

    def sets(self) -> dict[str, Array]:
        """Return the ids in each set. An id may occur twice."""
        return {name: concatenate_ids(parts) for name, parts in self.parts.items()}

    def add(self, keyword: Keyword, instance: str, ids: Array) -> None:
        """Add ids of the whole model to the set that the keyword names, if it names one."""
        if name := keyword.get(self.parameter):
            self.parts.setdefault(qualified_name(instance, name), []).append(ids)

    def read(self, keyword: Keyword, instance: str) -> None:
        """Read an *NSET or *ELSET within `instance`. Its members may be of another instance."""
        member_instance = keyword.get("INSTANCE") or instance
        if member_instance not in self.instances:
            raise keyword.error(f"the instance {member_instance} is not defined.")
        read_ids = self._generated_ids if "GENERATE" in keyword.parameters else self._listed_ids
        self.add(keyword, instance, read_ids(keyword, member_instance))

    def resolve(self, keyword: Keyword, instance: str, entry: str) -> Array:
        """Return the ids that an entry stands for: a set, a number or INSTANCE.NUMBER."""
        if parts := self.parts.get(qualified_name(instance, entry)):
            return concatenate_ids(parts)
        prefix, _, number = entry.rpartition(".")
        instance = prefix or instance
        if not parse_id(number) or instance not in self.instances:
            raise keyword.error(f"the set {entry} is not defined before it is used.")
        return self.instances[instance].to_model_ids(np.array([int(number)]))

    def _generated_ids(self, keyword: Keyword, instance: str) -> Array:
        """Expand the ranges of GENERATE over the ids that exist, so a wide range costs nothing."""
        ids = self.instances[instance].sorted_ids
        parts = []
        for entries in keyword.data_lines():
            numbers = [parse_id(entry) for entry in entries if entry]
            if len(numbers) not in (2, 3) or not all(numbers):
                line = ",".join(entries)
                raise keyword.error(f"GENERATE needs first, last and step, not {line}.")
            first, last, step = [*numbers, 1][:3]
            in_range = ids[slice(*np.searchsorted(ids, [first, last + 1]))]
            parts.append(in_range[(in_range - first) % step == 0])
        return concatenate_ids(parts) + self.instances[instance].offset

    def _listed_ids(self, keyword: Keyword, instance: str) -> Array:
        """Return the ids that the data lines list, directly or through other sets."""
        ids = keyword.integers()
        if ids is not None:
            return self.instances[instance].to_model_ids(ids)
        entries = sorted({entry for line in keyword.data_lines() for entry in line if entry})
        return np.unique(concatenate_ids(self.resolve(keyword, instance, each) for each in entries))
