"""Text that is safe to print."""


def printable(text: str, encoding: str | None = "utf-8") -> str:
    """Users' text is never taken for terminal codes."""
    visible = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    return visible.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")
