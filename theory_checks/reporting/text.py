"""Users' text stays text: no control character reaches a terminal, a page or an XML file."""


def printable(text: str) -> str:
    """With each control character written out as its escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
