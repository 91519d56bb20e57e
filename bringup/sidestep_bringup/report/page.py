"""The frame of every report: one HTML file that holds its own style, scripts, pictures and data.

    page = Page("Labelled frames", "xArm 7, five frames")
    page.figures({"Robot pixels": "12.3 %"})
    page.section("Over time", "A sentence under the heading.")
    page.plots(Plot("Share", [Series("robot", t, share)], "time (s)", "pixels (%)", "How to read it."))
    page.write(out / "report.html")

Every string is shown as text.
"""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Literal

from sidestep_bringup.report.markup import Html, tag
from sidestep_bringup.report.plots import Plot, Series
from sidestep_description.common import bundled_folder, write_whole

__all__ = ["Page", "Plot", "Series"]

WEB = bundled_folder(Path(__file__).parents[1], "web")


class Page:
    """A report. Each call adds to its foot."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._body = [tag("header", tag("p", "sidestep", class_="brand"), tag("h1", title), _note(subtitle))]
        self._styles = [WEB / "page.css"]
        self._scripts: list[Path] = []
        self._heading = title
        self.rows: list[
            tuple[str, dict[str, str]]
        ] = []  # of all tables: the section, and the cells by column

    def section(self, heading: str, note: str = "") -> None:
        self._heading = heading
        self._body.append(tag("div", tag("h2", heading), _note(note), class_="section"))

    def text(self, paragraph: str) -> None:
        self._body.append(tag("p", paragraph))

    def verdict(self, sentence: str, tone: Literal["good", "warn", "bad"]) -> None:
        """A sentence that stands out."""
        self._body.append(tag("p", sentence, class_=f"verdict {tone}"))

    def code(self, text: str) -> None:
        self._body.append(tag("pre", text, class_="card"))

    def figures(self, figures: Mapping[str, str]) -> None:
        """A row of headline figures: each label, and its value with the unit."""
        tiles = (tag("div", tag("dt", k), tag("dd", v), class_="card") for k, v in figures.items())
        self._body.append(tag("dl", *tiles, class_="figures"))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A table. Floats are shown to four significant digits, and None as a dash."""
        cells = [[str(_cell(value)) for value in row] for row in rows]
        self.rows += [(self._heading, dict(zip(header, row, strict=False))) for row in cells]
        head = tag("thead", tag("tr", *(tag("th", name) for name in header)))
        body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in cells))
        self._body.append(tag("div", tag("table", head, body), class_="card table"))

    def plots(self, *plots: Plot, timed: bool = False) -> None:
        """Plots, two abreast where there is room. Long lines are thinned, and keep their peaks.

        If they are `timed`, their x is the time of the page's replay.
        """
        self.include(_plotly_script(), WEB / "plots.js")
        cards = (
            tag(
                "figure",
                tag("figcaption", tag("h3", plot.title), _note(plot.note)),
                tag("div", _json(plot.as_data()), class_="plot" + " timed" * timed) if plot.series else None,
                class_="card",
            )
            for plot in plots
        )
        self._body.append(tag("div", *cards, class_="grid"))

    def pictures(self, pictures: Iterable[tuple[str, bytes]]) -> None:
        """Captions, each with the content of a PNG or JPEG file."""
        cards = []
        for caption, content in pictures:
            kind = "png" if content.startswith(b"\x89PNG") else "jpeg"
            image = tag("img", src=f"data:image/{kind};base64,{b64encode(content).decode()}", alt=caption)
            cards.append(tag("figure", image, tag("figcaption", _note(caption)), class_="card"))
        self._body.append(tag("div", *cards, class_="grid"))

    def legend(self, colours: Mapping[str, str]) -> None:
        """What each CSS colour means."""
        keys = (tag("li", tag("i", style=f"background:{c}"), label) for label, c in colours.items())
        self._body.append(tag("ul", *keys, class_="legend"))

    def add(self, markup: Html) -> None:
        """Markup of your own, made with `markup.tag`."""
        self._body.append(markup)

    def data(self, name: str, value: object) -> None:
        """JSON for a script: `JSON.parse(document.getElementById(name).textContent)`."""
        self._body.append(_json(value, name))

    def include(self, *files: Path) -> None:
        """Style sheets and scripts, each embedded once. Scripts run in this order, after the page's body."""
        for file in files:
            group = self._styles if file.suffix == ".css" else self._scripts
            if file not in group:
                group.append(file)

    def write(self, path: Path) -> None:
        html = Template((WEB / "page.html").read_text("utf-8")).substitute(
            title=tag("title", f"{self._title} · sidestep"),
            style="\n".join(file.read_text("utf-8") for file in self._styles),
            body="\n".join(self._body),
            scripts="\n".join(f"<script>{file.read_text('utf-8')}</script>" for file in self._scripts),
        )
        # A file's name may hold bytes that are not UTF-8.
        write_whole(path, html.encode("utf-8", "replace"))


def _plotly_script() -> Path:
    """Found without importing Plotly, which is slow."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("reports need the package plotly", name="plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _json(value: object, name: str | None = None) -> Html:
    text = json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", id=name)


def _note(text: str) -> Html | None:
    return tag("p", text, class_="note") if text else None


def _cell(value: object) -> object:
    if value is None:
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else value
