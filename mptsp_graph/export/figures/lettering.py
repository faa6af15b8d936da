"""Choose fonts that can draw users' text in a figure, in any writing system."""

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

MUTED = "#5b6773"


def font_for(text: str) -> str | None:
    """Name a font that has every letter of `text`, preferring the default. None if no font does."""
    default_font = get_font(findfont(FontProperties()))
    if all(default_font.get_char_index(ord(letter)) for letter in text):
        return str(default_font.family_name)
    for entry in fontManager.ttflist:
        # Skip the "Last Resort" font: it claims every letter, but draws only placeholder boxes.
        if not entry.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            try:
                font = get_font(entry.fname)
            except (OSError, RuntimeError):  # Removed or damaged since Matplotlib listed it.
                continue
            if all(font.get_char_index(ord(letter)) for letter in text):
                return entry.name
    return None


def legible(text: str, letters: int) -> str:
    """`text` on one line, cut short with an ellipsis. Empty if no font has its letters."""
    line = " ".join(text.split())
    line = line if len(line) <= letters else line[: letters - 1].rstrip() + "…"
    return line if font_for(line) else ""
