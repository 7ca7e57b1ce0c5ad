"""Checks that no Rust files import each other in a circle, and that no crate holds over a quarter of the source.

An import counts as one of the file that defines the item, however it is re-exported. Test modules do not count.
"""

import graphlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import tree_sitter_rust
from tree_sitter import Language, Node, Parser

LARGEST_SHARE = 0.25

RustPath = tuple[str, ...]


@dataclass
class Module:
    file: Path
    # What each `use` makes a name stand for.
    names: dict[str, RustPath] = field(default_factory=dict)
    # The paths that its own code uses. A re-export is not one.
    uses: list[RustPath] = field(default_factory=list)


def segments(node: Node | None) -> RustPath:
    return tuple(node.text.decode().split("::")) if node and node.text else ()


def imports(node: Node | None, prefix: RustPath = ()) -> Iterator[tuple[str, RustPath]]:
    """Each name that a `use` tree brings in, with its path."""
    if node is None:
        return
    if node.type == "use_list":
        for child in node.named_children:
            yield from imports(child, prefix)
    elif node.type == "scoped_use_list":
        yield from imports(node.child_by_field_name("list"), prefix + segments(node.child_by_field_name("path")))
    elif node.type == "use_as_clause":
        yield segments(node.child_by_field_name("alias"))[0], prefix + segments(node.child_by_field_name("path"))
    else:
        path = prefix if prefix and node.type == "self" else prefix + segments(node)
        yield path[-1], path


def read(file: Path) -> Module:
    module = Module(file)
    pending = [Parser(Language(tree_sitter_rust.language())).parse(file.read_bytes()).root_node]
    mentioned: set[str] = set()
    while pending:
        node = pending.pop()
        if node.type == "use_declaration":
            found = dict(imports(node.child_by_field_name("argument")))
            module.names.update(found)
            if node.children[0].type != "visibility_modifier":
                module.uses.extend(found.values())
        elif node.type in ("scoped_identifier", "scoped_type_identifier"):
            module.uses.append(segments(node))
        elif node.type in ("identifier", "type_identifier"):
            mentioned.update(segments(node))
        elif node.type != "mod_item":
            pending.extend(node.named_children)
    module.uses.extend(path for name, path in module.names.items() if name in mentioned)
    return module


def definer(modules: dict[RustPath, Module], place: RustPath, path: RustPath) -> RustPath | None:
    """The module that defines what `path` names in the module at `place`. None if that is in another crate."""
    if not path:
        return place
    first, rest = path[0], path[1:]
    steps = {"crate": (), "self": place, "super": place[:-1]}
    if (step := steps.get(first, (*place, first))) in modules:
        return definer(modules, step, rest)
    if imported := modules[place].names.get(first):
        is_own = imported[0] in steps or (*place, imported[0]) in modules
        return definer(modules, place, imported + rest) if is_own else None
    return place


def circle(source: Path) -> list[Path]:
    modules: dict[RustPath, Module] = {}
    for file in source.rglob("*.rs"):
        if file.name not in ("tests.rs", "main.rs"):
            parts = file.relative_to(source).with_suffix("").parts
            modules[parts[:-1] if parts[-1] in ("lib", "mod") else parts] = read(file)
    graph: dict[Path, set[Path]] = {}
    for place, module in modules.items():
        definers = (definer(modules, place, path) for path in module.uses)
        graph[module.file] = {modules[other].file for other in definers if other is not None and other != place}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    sources = [manifest.parent / "src" for manifest in [Path("Cargo.toml"), *Path().glob("*/Cargo.toml")]]
    lines = {source: sum(file.read_text().count("\n") for file in source.rglob("*.rs")) for source in sources}
    faults = [f"a circle: {' -> '.join(map(str, files))}" for files in map(circle, sources) if files]
    shares = {source: count / sum(lines.values()) for source, count in lines.items()}
    faults += [f"{source} holds {share:.0%} of the source" for source, share in shares.items() if share > LARGEST_SHARE]
    print("\n".join(faults) or f"No circles. The largest crate holds {max(shares.values()):.0%} of the source.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
