"""Fails if a link in the built site leads to no file.

Zensical checks the links to pages, anchors and images, but not those to other files or to folders.
"""

import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit


def broken_links(page: Path) -> Iterator[str]:
    for link in re.findall(r'<a [^>]*href="([^"]*)"', page.read_text(encoding="utf-8")):
        url = urlsplit(html.unescape(link))
        if url.scheme or not url.path:
            continue
        target = page.parent / unquote(url.path)
        if not (target.is_file() or (target / "index.html").is_file()):
            yield f"{page}: {link} is not in the site"


# The 404 page is served at any depth, so its links start from the server's root.
pages = [page for page in Path(sys.argv[1]).rglob("*.html") if page.name != "404.html"]
problems = [problem for page in pages for problem in broken_links(page)]
sys.exit("\n".join(problems) or None)
