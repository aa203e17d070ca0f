"""Opens pages in headless Chromium, from a server of our own that notes every request."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

NAMES = "google-chrome", "chromium", "chromium-browser"
# The pages hold no script, so they are framed by one that looks at them.
LOOKER = """<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">FRAMES<pre></pre>
<script>
const outside = (a, b) =>
  a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 1 || a.bottom > b.bottom + 1;
const look = ({contentWindow: w, contentDocument: d}) => ({
  text: d.body.innerText,
  tags: [...new Set([...d.querySelectorAll("*")].map(e => e.localName))],
  fetched: w.performance.getEntriesByType("resource").map(e => e.name),
  overflow: d.documentElement.scrollWidth - d.documentElement.clientWidth,
  figures: [...d.querySelectorAll("figure svg")].map(svg => ({
    width: svg.getBoundingClientRect().width,
    traces: [...svg.querySelectorAll("[clip-path]")].filter(e => {
      const part = e.querySelector("use") || e, style = w.getComputedStyle(part);
      return (style.stroke + style.fill).includes("rgb(0, 114, 178)") && e.getBBox().width > 0;
    }).length,
    cut: [...svg.querySelectorAll("text")]
      .filter(e => outside(e.getBoundingClientRect(), svg.getBoundingClientRect()))
      .map(e => e.textContent),
  })),
});
onload = () => document.querySelector("pre").textContent =
  JSON.stringify([...document.querySelectorAll("iframe")].map(look));
</script>"""


def find():
    return next(filter(None, map(shutil.which, NAMES)), None)


def look(pages, widths, profile):
    """What each page shows, by name and width; and the other paths that were asked for."""
    views = [(name, width) for name in pages for width in widths]
    frames = "".join(f'<iframe src="/{name}" width="{width}"></iframe>' for name, width in views)
    served = {f"/{name}": page for name, page in pages.items()}
    served["/"], strays = LOOKER.replace("FRAMES", frames), set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in served:
                strays.add(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(served.get(self.path, "").encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        command = [
            find(),
            *("--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"),
            *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
            *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
            f"--user-data-dir={profile}",
            "--dump-dom",
            f"http://127.0.0.1:{server.server_port}/",
        ]
        try:
            done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
        finally:
            server.shutdown()
    found = re.search(r"<pre>(.+?)</pre>", done.stdout, re.DOTALL)
    assert found, done.stderr
    return dict(zip(views, json.loads(html.unescape(found[1])), strict=True)), strays
