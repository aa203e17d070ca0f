"""The station's pages. Each calls what a command calls, and every value in them is escaped."""

import json
import tempfile
import threading
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import jinja2
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from hil.bench.sweep import words_of
from hil.errors import BenchError, InputError
from hil.files.writing import file_name
from hil.production import read_lot
from hil.production.die import read_die
from hil.production.exports import export_lot
from hil.production.order import first_reason
from hil.production.page import lot_page
from hil.production.trend import read_trends
from hil.report.page import drawn
from hil.report.run_page import run_page
from hil.results import units
from hil.results.bins import has_failed
from hil.results.words import Words
from hil.run.stored import installed
from hil.station.station import Station
from hil.store import Store

LONGEST_INPUT = 4096
STATIC = {"station.css": "text/css", "station.js": "text/javascript"}
WIDTH, HEIGHT = 400, 240  # of the oven's curve

Page = Callable[[Request, Store], Response]


def application(station: Station) -> Starlette:
    setup = station.setup
    own = words_of(setup.chip_file)
    drawing = threading.Lock()  # Matplotlib's settings are global

    def words(chip: str) -> Words:
        return own if chip == setup.chip_file.chip else installed(chip)

    def panel() -> dict[str, object]:
        view = station.desk.snapshot()
        html = _render("panel.html.j2", view=view, curve=_curve(view.curve))
        return {"turn": view.turn, "html": html, "simulated": bool(view.simulated)}

    def operate(_: Request) -> Response:
        return _page(
            "operate.html.j2", title=f"{setup.job.capitalize()}: {own.chip}", panel=panel()
        )

    async def act(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > LONGEST_INPUT:
                return Response("That is too long.", 413)
        try:
            given = json.loads(body)
            action, text, turn = str(given["action"]), str(given["text"]), int(given["turn"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            return Response("Send an action, a text and a turn.", 400)
        station.act(action, text, turn)
        return JSONResponse(panel())

    def lots(_: Request, store: Store) -> Response:
        found = store.lot_counts()[::-1]
        return _page("lots.html.j2", title="Lots", lots=found, names=store.measurement_names())

    def lot(request: Request, store: Store) -> Response:
        found = read_lot(store, request.query_params.get("name", ""))
        with drawing:
            return HTMLResponse(lot_page(found, words(found.chip)))

    def export(request: Request, store: Store) -> Response:
        found = read_lot(store, request.query_params.get("lot", ""))
        kind = request.query_params.get("format", "stdf")
        with tempfile.TemporaryDirectory(prefix="hil-") as folder:
            export_lot(found, kind, path := Path(folder, "export"))
            name = f"{file_name(found.name)}{'-simulated' * found.simulated}.{kind}"
            headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
            return Response(path.read_bytes(), 200, headers, "application/octet-stream")

    def die(request: Request, store: Store) -> Response:
        history = read_die(store, request.query_params.get("serial", ""))
        runs = {str(number): run for number, run in enumerate(history.runs, 1)}
        if run := runs.get(request.query_params.get("run", "")):
            return HTMLResponse(run_page(run, [], words(run.chip)))
        return _page("die.html.j2", title=f"Die {history.serial}", die=history)

    def trend(request: Request, store: Store) -> Response:
        name, trends, number = request.query_params.get("name", ""), [], 1
        for each in read_trends(store, name):
            with drawing:
                trends.append((each, drawn(each.plots(), (), each.simulated, number)))
            number += len(each.by)
        return _page("trend.html.j2", title=f"Trend of {name}", trends=trends)

    def from_store(page: Page) -> Callable[[Request], Response]:
        def served(request: Request) -> Response:
            try:
                with Store(setup.db, read_only=True) as store:
                    return page(request, store)
            except (InputError, BenchError) as error:
                status = 404 if isinstance(error, InputError) else 503
                return _page("base.html.j2", status, title="Not found", error=str(error))

        return served

    def static(request: Request) -> Response:
        name = request.url.path.lstrip("/")
        return Response(
            (files(__package__) / "templates" / name).read_bytes(), media_type=STATIC[name]
        )

    return Starlette(
        routes=[
            Route("/", operate),
            Route("/panel", lambda _: JSONResponse(panel())),
            Route("/act", act, methods=["POST"]),
            *(Route(f"/{it.__name__}", from_store(it)) for it in (lots, lot, export, die, trend)),
            *(Route(f"/{name}", static) for name in STATIC),
        ]
    )


def _curve(points: Sequence[tuple[float, float]]) -> dict[str, object] | None:
    if not points:
        return None
    (start_s, _), (end_s, now_c) = points[0], points[-1]
    low_c = 5 * (min(celsius for _, celsius in points) // 5)
    high_c = 5 * (max(celsius for _, celsius in points) // 5 + 1)
    span_s = 300 * ((end_s - start_s) // 300 + 1)
    line = " ".join(
        f"{WIDTH * (s - start_s) / span_s:.1f},{HEIGHT * (high_c - c) / (high_c - low_c):.1f}"
        for s, c in points
    )
    return {"line": line, "low_c": low_c, "high_c": high_c, "now_c": now_c, "span_s": span_s}


def _page(template: str, status: int = 200, **context: object) -> Response:
    return HTMLResponse(_render(template, **{"error": ""} | context), status)


def _render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context).encode(errors="replace").decode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hil.station"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        duration=units.duration,
        number=units.four_digits,
        has_failed=has_failed,
        first_reason=first_reason,
    )
    return environment
