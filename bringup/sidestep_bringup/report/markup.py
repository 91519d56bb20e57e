"""HTML in which a plain string is always text, and never markup."""

from html import escape


class Html(str):
    """Markup that `tag` made, and so needs no more escaping."""


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. `class_` gives `class` and `aria_label` gives `aria-label`; None is left out."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    if name in ("img", "input"):
        return Html(f"<{opening}>")
    inside = "".join(
        child if isinstance(child, Html) else escape(str(child)) for child in children if child is not None
    )
    return Html(f"<{opening}>{inside}</{name}>")
