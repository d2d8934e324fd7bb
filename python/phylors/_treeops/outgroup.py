"""The `root` option: "midpoint", or the names of an outgroup."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from phylors._base.errors import PhylorsError
from phylors._data.names import matching_names
from phylors._data.tree import TreeData
from phylors._treeops.rooting import midpoint_root, require_ingroup, reroot

MIDPOINT = "midpoint"

Root = str | list[str] | None


def checked_root(
    root: str | Iterable[str] | None, names: Sequence[str], descriptions: Sequence[str] = ()
) -> Root:
    """`root`, with an outgroup as a list of `names`."""
    if root is None or (isinstance(root, str) and root == MIDPOINT):
        return root
    outgroup = matching_names([root] if isinstance(root, str) else root, names, descriptions)
    if not outgroup:
        raise PhylorsError("the outgroup is empty; at least one name is needed")
    require_ingroup(len(set(outgroup)), len(names))
    return outgroup


def rooted_as(tree: TreeData, root: Root) -> TreeData:
    """`tree` with a root that `checked_root` returned."""
    if root is None:
        return tree
    return midpoint_root(tree) if isinstance(root, str) else reroot(tree, root)
