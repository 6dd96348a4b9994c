"""Showing users' text at a terminal."""


def printable(text: str) -> str:
    """The text with its control characters shown as escapes, not obeyed."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
