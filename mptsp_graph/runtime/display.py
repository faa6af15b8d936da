"""Results that show themselves as a short table, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape


class Displayable(ABC):
    """A result with a readable summary."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """The summary: a title and a text for each line."""

    def __repr__(self) -> str:
        return facts_as_text(self.facts())

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(title)}</th>'
            f'<td style="text-align:left">{escape(text)}</td></tr>'
            for title, text in self.facts().items()
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def facts_as_text(facts: dict[str, str]) -> str:
    """Lay facts out in two columns."""
    width = max(map(len, facts))
    return "\n".join(f"{title:<{width}}  {text}" for title, text in facts.items())
