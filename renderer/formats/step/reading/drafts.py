"""The tree of a STEP file before its geometry is read, and the limits on that tree.

The tree is built first, so that a file that is past a limit is refused at once, and so that all the
faces can then be converted together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from renderer.formats.cad.records import Component, Node, Style, inherit_style
from renderer.formats.step.reading.parser import StepFile
from renderer.formats.step.reading.units import Units
from renderer.model.instances import MAX_INSTANCES
from renderer.support.errors import InputError

# The deepest nesting of assemblies, mapped items and files. Real products have fewer than 20
# levels, and this many still fit in Python's stack.
MAX_NESTING = 100

MemberKind = Literal["face", "curve", "mesh", "polylines", "point"]


class Origin(NamedTuple):
    """Where some geometry comes from. Faces of the same origin share their edges."""

    file: StepFile
    file_name: str  # empty for the main file
    units: Units
    copy: int  # counts the earlier copies of a body that is needed in several colourings


class Member(NamedTuple):
    """A face, a curve, a mesh or a point that has not been read yet."""

    id: int
    kind: MemberKind
    style: Style
    origin: Origin
    body: int  # the representation item that it belongs to
    flipped: bool = False


@dataclass(eq=False)
class Draft(Component):
    """A component whose items are still to be made from its members."""

    members: list[Member] = field(default_factory=list)
    is_solid: bool = False


def restyle(node: Node, style: Style) -> Node:
    """Return a node with another style. A hidden node is always a part, never a mere group."""
    return node._replace(style=style, is_group=node.is_group and not style.hidden)


def merge_nodes(nodes: Sequence[Node]) -> Node:
    """Return one node for all of these, adding a level to the tree only if that is needed."""
    if len(nodes) == 1:
        return nodes[0]
    merged = Draft()
    for node in nodes:
        add_node(merged, node)
    return Node(merged, is_group=True)


def add_node(parent: Draft, node: Node) -> None:
    """Add a child. A group of one curve or point is not worth a part, so its member is added."""
    child = node.component
    assert isinstance(child, Draft)
    is_single = node.is_group and not child.children and len(child.members) == 1
    if is_single and (only := child.members[0]).kind in ("curve", "point"):
        parent.members.append(only._replace(style=inherit_style(only.style, node.style)))
    else:
        parent.children.append(node)


def list_drafts(root: Draft) -> list[Draft]:
    """Return the distinct drafts of a tree. Raise an InputError if the tree is past a limit."""
    sizes: dict[Draft, tuple[int, int]] = {}
    if (count := _measure_tree(root, sizes)[0]) > MAX_INSTANCES:
        raise InputError(f"expected at most {MAX_INSTANCES:,} parts (the limit), found {count:,}")
    return list(sizes)


def _measure_tree(draft: Component, sizes: dict[Draft, tuple[int, int]]) -> tuple[int, int]:
    """Return the number of parts under a draft and their depth, which `sizes` remembers."""
    assert isinstance(draft, Draft)
    if draft not in sizes:
        count = depth = 0
        for node in draft.children:
            inner_count, inner_depth = _measure_tree(node.component, sizes)
            count += 1 + inner_count
            depth = max(depth, inner_depth + (not node.is_group))
        check_nesting(depth)
        sizes[draft] = count, depth
    return sizes[draft]


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(
            f"expected parts nested at most {MAX_NESTING} deep (the limit), found more"
        )
