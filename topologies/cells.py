"""Text in CSV cells. A spreadsheet would run one that starts like a formula, so it gets an apostrophe."""

_RISKY = ("=", "+", "-", "@", "\t", "\r")


def escaped_cell(text: str) -> str:
    return f"'{text}" if text.lstrip("'").startswith(_RISKY) else text


def unescaped_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_RISKY) else text
