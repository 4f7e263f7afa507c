"""Keeps users' text from being run as a formula when a CSV file is opened."""


def as_text(cell: str) -> str:
    """A leading apostrophe tells a spreadsheet that the rest is text."""
    return "'" + cell if cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell
