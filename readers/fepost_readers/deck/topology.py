"""Read the elements and the sets of a deck as the solver's ids, without the nodes' positions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fepost_readers.cells import CELL_TYPES
from fepost_readers.deck.blocks import concatenate_ids
from fepost_readers.deck.element_types import kind_and_cell_type, node_count
from fepost_readers.deck.keywords import Keyword
from fepost_readers.deck.number_lines import are_valid_ids
from fepost_readers.deck.sets import InstanceIds, SetCollector, parse_id
from fepost_readers.instances import instance_offsets
from fepost_readers.source import Array, Kind

_FULL_LINE_ENTRIES = 8

KeywordsByInstance = Mapping[str, Sequence[Keyword]]  # the top level, "", comes last
Definition = tuple[Keyword, str, Array]  # a *NODE or *ELEMENT, its instance and the ids it defines


@dataclass
class ElementGroup:
    """The elements of one *ELEMENT. Of an unsupported type, such as a spring, only ids are read."""

    keyword: Keyword
    instance: str
    ids: Array
    kind: Kind | None = None
    cell_type: str | None = None
    node_ids: Array | None = None  # (elements, nodes), in the order of the cell type

    @property
    def element_type(self) -> str:
        return self.keyword.get("TYPE")


@dataclass(frozen=True)
class Topology:
    """Elements and sets, with the offsets of `instance_offsets` added to their ids."""

    groups: list[ElementGroup]
    node_sets: dict[str, Array]  # an id may occur twice in a set
    element_sets: dict[str, Array]
    instance_nodes: dict[str, InstanceIds]
    instance_elements: dict[str, InstanceIds]
    warnings: list[str]


def read_topology(instances: KeywordsByInstance) -> Topology:
    """Read the *NODE, *ELEMENT, *NSET and *ELSET keywords of all instances."""
    warnings: list[str] = []
    definitions = [
        (keyword, instance, _first_ids(keyword))
        for keyword, instance in find_keywords(instances, "NODE")
    ]
    nodes = _start_sets("NSET", "node", instances, definitions, warnings)
    groups = [
        _read_group(keyword, instance, nodes.instances)
        for keyword, instance in find_keywords(instances, "ELEMENT")
    ]
    definitions = [(group.keyword, group.instance, group.ids) for group in groups]
    elements = _start_sets("ELSET", "element", instances, definitions, warnings)
    for group in groups:
        group.ids = group.ids + elements.instances[group.instance].offset
    for keyword, instance in find_keywords(instances, "ELSET"):
        elements.read(keyword, instance)
    for keyword, instance in find_keywords(instances, "NSET"):
        nodes.read(keyword, instance)
        if set_name := keyword.get("ELSET"):
            element_ids = elements.resolve(keyword, keyword.get("INSTANCE") or instance, set_name)
            nodes.add(keyword, instance, _nodes_of_elements(groups, element_ids))
    return Topology(
        groups, nodes.sets(), elements.sets(), nodes.instances, elements.instances, warnings
    )


def find_keywords(instances: KeywordsByInstance, name: str) -> list[tuple[Keyword, str]]:
    """Return each keyword of this name, with the name of its instance."""
    return [
        (keyword, instance)
        for instance, keywords in instances.items()
        for keyword in keywords
        if keyword.name == name
    ]


def refuse_undefined_nodes(
    keyword: Keyword, element_ids: Array, node_ids: Array, is_undefined: Array
) -> None:
    """Raise InputError for the first of the `node_ids` (elements, nodes) that is undefined."""
    if is_undefined.any():
        row, column = np.argwhere(is_undefined)[0]
        raise keyword.error(
            f"element {element_ids[row]} has node {node_ids[row, column]}, which is not defined."
        )


def _start_sets(
    parameter: str,
    entity: str,
    instances: KeywordsByInstance,
    definitions: list[Definition],
    warnings: list[str],
) -> SetCollector:
    """Choose the instances' offsets, and collect the sets that *NODE or *ELEMENT itself names."""
    parts: dict[str, list[Array]] = {instance: [] for instance in instances}
    for _, instance, ids in definitions:
        parts[instance].append(ids)
    instance_ids = {instance: concatenate_ids(each) for instance, each in parts.items()}
    not_empty = {instance: ids for instance, ids in instance_ids.items() if len(ids)}
    offsets = instance_offsets(not_empty, entity, warnings) if len(not_empty) > 1 else {}
    numbered = {name: InstanceIds(ids, offsets.get(name, 0)) for name, ids in instance_ids.items()}
    collector = SetCollector(parameter, numbered, {})
    for keyword, instance, ids in definitions:
        collector.add(keyword, instance, ids + offsets.get(instance, 0))
    return collector


def _nodes_of_elements(groups: list[ElementGroup], element_ids: Array) -> Array:
    node_ids = concatenate_ids(
        group.node_ids[np.isin(group.ids, element_ids)].ravel()
        for group in groups
        if group.node_ids is not None
    )
    return np.unique(node_ids)


def _first_ids(keyword: Keyword) -> Array:
    """Return the id that begins each data line."""
    ids = keyword.integers(first_only=True)
    if ids is None:
        raise keyword.error(f"a line of this *{keyword.name} does not begin with a number.")
    return ids


def _read_group(keyword: Keyword, instance: str, nodes: Mapping[str, InstanceIds]) -> ElementGroup:
    """Read one *ELEMENT. The node ids get their instance's offset, but the element ids do not."""
    element_type = keyword.get("TYPE")
    supported = kind_and_cell_type(element_type)
    if supported is None:
        return ElementGroup(keyword, instance, _unsupported_element_ids(keyword))
    kind, cell_type = supported
    size = node_count(element_type, cell_type)
    if len(nodes) > 1 and not instance:
        table = _assembly_element_table(keyword, size, nodes)
    else:
        table = _element_table(keyword, size, kind)
        if table is not None:
            _add_node_offset(keyword, table, nodes[instance])
    if table is None:
        raise keyword.error(f"each {element_type} element needs a number and {size} nodes.")
    node_ids = table[:, 1 : CELL_TYPES[cell_type].size + 1]
    if cell_type == "line3":  # The deck lists the midside node second.
        node_ids = node_ids[:, [0, 2, 1]]
    return ElementGroup(keyword, instance, table[:, 0].copy(), kind, cell_type, node_ids)


def _unsupported_element_ids(keyword: Keyword) -> Array:
    """Return the ids of elements whose number of nodes is unknown.

    Only a full data line that ends in a comma is taken to continue on the next line.
    """
    lines = keyword.data_lines()
    is_continued = [len(entries) > _FULL_LINE_ENTRIES and not entries[-1] for entries in lines]
    is_continuation = np.array([False, *is_continued])[:-1]
    return _first_ids(keyword)[: len(lines)][~is_continuation]


def _element_table(keyword: Keyword, size: int, kind: Kind) -> Array | None:
    """Return the id and `size` node ids of each element, or None if the data lines do not fit."""
    if kind == "line":  # A beam may list one more node, which orients its section.
        values = keyword.number_lines(size + 1).values
        return values.astype(np.int64) if are_valid_ids(values).all() else None
    ids = keyword.integers()
    return None if ids is None or len(ids) % (size + 1) else ids.reshape(-1, size + 1)


def _add_node_offset(keyword: Keyword, table: Array, nodes: InstanceIds) -> None:
    """Add the offset in place, after a check that no wrong id becomes another instance's node."""
    node_ids = table[:, 1:]
    if nodes.offset:
        refuse_undefined_nodes(keyword, table[:, 0], node_ids, ~np.isin(node_ids, nodes.ids))
        node_ids += nodes.offset


def _assembly_element_table(
    keyword: Keyword, size: int, nodes: Mapping[str, InstanceIds]
) -> Array | None:
    """Do as `_element_table` for the assembly's elements, whose nodes are INSTANCE.NUMBER."""
    table = []
    for element, *entries in keyword.data_lines():
        if len(entries) < size or not parse_id(element):
            return None
        table.append(int(element))
        for entry in entries[:size]:
            instance, _, number = entry.rpartition(".")
            if instance not in nodes or not parse_id(number):
                return None
            table.append(nodes[instance].offset + int(number))
    return np.array(table, dtype=np.int64).reshape(-1, size + 1)
