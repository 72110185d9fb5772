"""The members that docs/api.md lists, which are all that the manual presents or promises."""

import re
from collections import defaultdict
from pathlib import Path

PAGE = Path(__file__).parents[1] / "api.md"


def members_by_class() -> dict[str, list[str]]:
    """A class's members stand under each heading that names it, or in a row that it begins."""
    text, found = PAGE.read_text(encoding="utf-8"), defaultdict(list)
    sections = re.findall(r"^#+ ([^\n]*)(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)
    rows = re.findall(r"^\| (`\w+`) \|(.*)", text, re.MULTILINE)
    for title, body in [*sections, *rows]:
        for name in re.findall(r"`([A-Z]\w+)`", title):
            found[name] += re.findall(r"`\.(\w+)", body)
    return {name: list(dict.fromkeys(members)) for name, members in found.items()}
