"""Read the records before the first increment: nodes, elements, sets and labels."""

from collections.abc import Iterator

import numpy as np

from fepost_readers.abaqus.errors import locate_errors
from fepost_readers.abaqus.fil import record_keys as keys
from fepost_readers.abaqus.fil.records import NOT_A_RESULTS_FILE, Records, as_integers, as_text
from fepost_readers.abaqus.model import AbaqusModel, RawElements
from fepost_readers.errors import InputError
from fepost_readers.source import Array

_MIN_RELEASE_ATTRIBUTES = 6
_MIN_ATTRIBUTES = {
    keys.NODE: 2,
    keys.ELEMENT: 3,
    keys.NODE_SET: 1,
    keys.ELEMENT_SET: 1,
    keys.LABEL: 1,
}
_MAX_ELEMENT_ATTRIBUTES = 32  # that are read of one record
_INTERNAL_LABELS = ("NODES_ZERO_AREA", "DSL-", "ANTIALIASING")  # how Abaqus's own ones begin


class FilModel(AbaqusModel):
    """The model of a .fil file."""

    freedom_columns: Array  # of x, y and z in a nodal record, counted from 1; 0 if not active
    element_set_names: set[str]  # including the sets whose members are all unsupported
    possible_materials: list[str]  # the long names that nothing else explains

    def __init__(self, records: Records) -> None:
        _check_records(records)

        def error(cause: str) -> InputError:
            return InputError(f"{records.file.path}: {cause}")

        nodes = records.with_key(keys.NODE)
        with locate_errors(error):
            super().__init__(nodes.ids(), nodes.reals(1, 2, 3), _element_groups(records))
        labels = _read_labels(records.with_key(keys.LABEL))
        node_sets = _read_sets(records, keys.NODE_SET, labels)
        element_sets = _read_sets(records, keys.ELEMENT_SET, labels)
        self.mesh.node_sets = self.nodes.set_rows(node_sets)
        self.mesh.cell_sets = self.cells.set_rows(element_sets)
        self.element_set_names = set(element_sets)
        surfaces = {_full_name(word, labels) for word in records.with_key(keys.SURFACE).table([0])}
        self.possible_materials = _unexplained_names(labels, {*node_sets, *element_sets, *surfaces})
        columns = records.with_key(keys.ACTIVE_FREEDOMS).integers(0, 1, 2)
        if len(columns) == 0 or columns.min() < 0 or columns.max() > 3:
            raise error(f"record {keys.ACTIVE_FREEDOMS}, of the degrees of freedom, is damaged.")
        self.freedom_columns = columns[0]


def _check_records(records: Records) -> None:
    """Refuse a model that lacks essential records, or has ones that are too short."""
    if records.keys[0] != keys.RELEASE or records.sizes[0] < _MIN_RELEASE_ATTRIBUTES:
        raise records.file.error(0, NOT_A_RESULTS_FILE)
    for key, size in _MIN_ATTRIBUTES.items():
        is_short = (records.keys == key) & (records.sizes < size)
        records.refuse(is_short, f"this record {key} is too short.")
    if keys.NODE not in records.keys or keys.ELEMENT not in records.keys:
        raise records.error("the model ends without nodes or without elements.", row=-1)


def _element_groups(records: Records) -> Iterator[RawElements]:
    """Yield the elements in groups of one type and one size of record.

    A record holds an id, a type and node ids. A continuation record may follow with more nodes.
    """
    rows = np.flatnonzero(records.keys == keys.ELEMENT)
    elements = records[rows]
    following = records[np.minimum(rows + 1, len(records) - 1)]
    continuation_sizes = np.where(following.keys == keys.ELEMENT_CONTINUATION, following.sizes, 0)
    size_pairs = elements.sizes.astype(np.int64) << 32 | continuation_sizes  # packed into one word
    types = elements.table([1])[:, 0]
    _, first_of_each_type = np.unique(types, return_index=True)
    for element_type in types[np.sort(first_of_each_type)]:
        has_type = types == element_type
        for size_pair in np.unique(size_pairs[has_type]):
            group = np.flatnonzero(has_type & (size_pairs == size_pair))
            size, extra = np.minimum(divmod(size_pair, 1 << 32), _MAX_ELEMENT_ATTRIBUTES)
            first_nodes = elements[group].integers(*range(2, size))
            node_ids = np.hstack([first_nodes, following[group].integers(*range(extra))])
            yield RawElements(as_text(element_type), elements[group].ids(), node_ids)


def _read_labels(records: Records) -> dict[int, str]:
    """Return the names of more than eight characters, by the numbers that stand for them."""
    attributes = map(records.attributes, range(len(records)))
    return {int(as_integers(words)[0]): as_text(words[1:]) for words in attributes}


def _full_name(word: Array, labels: dict[int, str]) -> str:
    """Return the name in a word, or the label that the number in it stands for."""
    name = as_text(word)
    return labels.get(int(name), name) if name.isdecimal() else name


def _read_sets(records: Records, key: int, labels: dict[int, str]) -> dict[str, Array]:
    """Return the ids in each set. A record with `key` begins a set, and the next key adds to it."""
    set_records = records[np.flatnonzero((records.keys == key) | (records.keys == key + 1))]
    sets: dict[str, list[Array]] = {}
    parts: list[Array] = []
    for row, record_key in enumerate(set_records.keys):
        words = set_records.attributes(row)
        if record_key == key:
            parts = sets.setdefault(_full_name(words[:1], labels), [])
            words = words[1:]
        parts.append(as_integers(words))
    return {name: np.concatenate(parts) for name, parts in sets.items()}


def _unexplained_names(labels: dict[int, str], explained: set[str]) -> list[str]:
    """Return the labels that may name materials.

    Materials come after the sets. Abaqus's own labels follow them, and then those of the steps.
    """
    names = []
    for _, name in sorted(labels.items()):
        if name.startswith(_INTERNAL_LABELS):
            break
        if name not in explained and not name.startswith("ASSEMBLY_"):
            names.append(name)
    return names
