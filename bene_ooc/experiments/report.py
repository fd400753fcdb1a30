"""An experiment's tables and figures, and the Markdown page that shows them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from bene_ooc.experiments.config import Config
from bene_ooc.model.errors import InputError, import_extra
from bene_ooc.model.naming import printable, spreadsheet_text
from bene_ooc.writers import files

_MOST_ROWS = 60


def markdown_text(value: object) -> str:
    """A user's name must not become markup."""
    text = printable(str(value)).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|#$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


class Report:
    """The Markdown page of an experiment, put together part by part."""

    def __init__(self, config: Config) -> None:
        self._config, self._parts = config, [f"# {markdown_text(config.title)}"]
        self.lacking: str | None = None  # why there are no figures

    def heading(self, text: object) -> None:
        self._parts.append(f"## {markdown_text(text)}")

    def paragraph(self, text: str) -> None:
        self._parts.append(text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [[markdown_text("" if cell is None else cell) for cell in row] for row in [header, *rows]]
        lines = [
            f"| {' | '.join(row)} |" for row in [cells[0], ["---"] * len(header), *cells[1 : _MOST_ROWS + 1]]
        ]
        more = f"\n\n{len(cells) - 1 - _MOST_ROWS:,} more rows are in results.csv." * (
            len(cells) - 1 > _MOST_ROWS
        )
        self._parts.append("\n".join(lines) + more)

    def write_csv(self, name: str, rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> None:
        text = io.StringIO()
        columns = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
        writer = csv.DictWriter(text, columns, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({key: spreadsheet_text(v) if isinstance(v, str) else v for key, v in row.items()})
        files.write(self._config.output / name, [text.getvalue()])

    def figure(
        self, name: str, caption: str, draw: Callable[[Any], None], size: tuple[float, float] = (7.5, 4.5)
    ) -> None:
        """`draw` gets a matplotlib Figure."""
        if not self._config.figures:
            return
        try:
            matplotlib = import_extra("matplotlib", "plot", "drawing the figures")
        except InputError as error:
            self.lacking = str(error)
            return
        from matplotlib.figure import Figure

        style = {
            "text.parse_math": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
        }
        with matplotlib.rc_context(style):
            figure, content = Figure(figsize=size, layout="constrained"), io.BytesIO()
            draw(figure)
            figure.savefig(content, format="png", dpi=110)
        self.picture(f"{name}.png", caption, content.getvalue())

    def picture(self, name: str, caption: str, content: str | bytes) -> None:
        (self._config.output / "figures").mkdir(exist_ok=True)
        files.write(self._config.output / "figures" / name, [content])
        self._parts.append(f"![{markdown_text(caption)}](figures/{quote(name)})")

    def write(self) -> None:
        note = [f"Figures are missing: {self.lacking}."] if self.lacking else []
        files.write(self._config.output / "report.md", ["\n\n".join(self._parts + note) + "\n"])


def log_axis(axes: Any, which: str) -> None:
    """Tick labels as plain numbers, since mathematical text is off to keep users' names as they are."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")
    low, high = axis.get_view_interval()
    if high < 30 * low:  # too narrow for the powers of ten alone
        axis.set_minor_formatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "235" else "")
