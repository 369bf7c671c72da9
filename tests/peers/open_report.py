"""Opens every page of an output folder in Chromium, following its links."""

import shutil
import sys
from pathlib import Path
from urllib.parse import unquote, urlparse

from playwright.sync_api import sync_playwright

pending, seen, faults = [Path(sys.argv[1], "index.html").resolve()], set(), []
with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    while pending:
        path = pending.pop()
        seen.add(path)
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), path
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
        for link in map(urlparse, page.evaluate("[...document.links].map(link => link.href)")):
            target = Path(unquote(link.path))
            assert link.scheme == "file" and target.is_file(), link
            assert not link.fragment or unquote(link.fragment) in ids, link
            if target.suffix == ".html" and target not in seen and target not in pending:
                pending.append(target)
assert not faults, faults
print(f"{len(seen)} pages")
