"""Finds the files of a pyarrow dataset, so that it can be read, and partly skipped, as its folder would be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyocp.readers.containers.files import Some
from pyocp.readers.formats import plain
from pyocp.readers.lakes.keys import field_of, key_names


def files_of_dataset(dataset: Any, columns: Mapping[str, str]) -> Some | None:
    """None if it is no dataset, or if its rows may differ from its files' own. `columns` are the caller's names."""
    if type(dataset).__name__ != "FileSystemDataset":
        return None
    if dataset.filesystem.type_name != "local" or dataset.format.default_extname != "parquet":
        return None
    try:
        fragments = list(dataset.get_fragments())
    except ValueError:  # It has a filter.
        return None
    if not fragments or len({one.path for one in fragments}) < len(fragments):
        return None
    stored, keys = fragments[0].physical_schema, key_names(fragments[0].path)
    from_keys = [field for field in dataset.schema if field.name not in stored.names]
    if any(plain(field.name) not in keys or field_of(field.name, columns) in (None, "action") for field in from_keys):
        return None
    if any(field not in list(dataset.schema) for field in stored):  # It has been given another schema.
        return None
    return Some([Path(one.path) for one in fragments])
