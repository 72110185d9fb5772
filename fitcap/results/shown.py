"""How a result prints. The display package, which imports the results, loads only when asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fitcap.display.document import Document


class Shown(ABC):
    """A result that is a line as a `repr`, and in full when printed or in a notebook."""

    @abstractmethod
    def _document(self) -> Document:
        """All that is said of it."""

    def __str__(self) -> str:
        return str(self._document())

    def _repr_html_(self) -> str:
        return self._document().html()
