"""A base class for results that print as a two-column table, in a terminal or a notebook."""

from abc import ABC, abstractmethod
from html import escape


class Displayable(ABC):
    """A result with a readable summary."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """Return the rows of the summary, as a mapping from label to text."""

    def __repr__(self) -> str:
        return facts_as_text(self.facts())

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(label)}</th>'
            f'<td style="text-align:left">{escape(text)}</td></tr>'
            for label, text in self.facts().items()
        )
        # These classes stop Jupyter from reading dollar signs in the text as LaTeX.
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def facts_as_text(facts: dict[str, str]) -> str:
    """Format labels and their texts as two aligned columns."""
    width = max(map(len, facts))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in facts.items())
