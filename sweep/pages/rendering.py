"""Fill a template. Everything is escaped, since names come from users' files."""

import base64
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("sweep.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template with these values, which it escapes, and write it as UTF-8."""
    page = _TEMPLATES.get_template(template).render(values)
    path.write_text(page, encoding="utf-8", errors="replace")


def png_address(image: bytes) -> str:
    """A PNG image as a `data:` URL, so that a page needs no other file."""
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"
