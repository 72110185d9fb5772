"""The parts of a zipped workbook, found by their links as in Open Packaging (ECMA-376, part 2).

Programs differ in the folders, the letter case and the slashes of the parts' names.
"""

import posixpath
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

#: The main part of an ods workbook, which has no links.
ODS_CONTENT = "content.xml"

_USUAL_MAIN_PARTS = ("xl/workbook.xml", "xl/workbook.bin", ODS_CONTENT)
_LARGEST_LINKS = 1 << 20  # bytes, for those of the package, which are read before any size check


def main_part(archive: zipfile.ZipFile) -> str | None:
    """The member that lists a workbook's sheets, or None if the archive is no workbook."""
    members = _members(archive)
    root = members.get("_rels/.rels")
    links = _links(archive, root) if root and _is_small(archive, root) else ()
    declared = [
        _plain(link.get("Target", ""))
        for link in links
        if link.get("Type", "").endswith("/officeDocument")
    ]
    return next((members[p] for p in (*declared, *_USUAL_MAIN_PARTS) if p in members), None)


def linked_parts(archive: zipfile.ZipFile, main: str) -> dict[str, str]:
    """The members to which the main part refers, by identifier."""
    members = _members(archive)
    folder, name = posixpath.split(_plain(main))
    linked = {}
    for link in _links(archive, members[posixpath.join(folder, "_rels", f"{name}.rels")]):
        target = link.get("Target", "").replace("\\", "/")
        path = _plain(posixpath.join(folder, target))
        # Some programs start from the root without saying so.
        linked[link.get("Id", "")] = members.get(path) or members.get(_plain(target), path)
    return linked


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    return {_plain(name): name for name in archive.namelist()}


def _plain(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/")).lstrip("/").lower()


def _is_small(archive: zipfile.ZipFile, member: str) -> bool:
    return archive.getinfo(member).file_size <= _LARGEST_LINKS


def _links(archive: zipfile.ZipFile, member: str) -> Iterator[ElementTree.Element]:
    return iter(ElementTree.fromstring(archive.read(member)))
