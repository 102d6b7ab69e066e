"""The lead over the best peer on each workload, as an SVG chart with a logarithmic axis."""
import math
from html import escape
from itertools import groupby
from typing import NamedTuple

WIDTH, ROW, LABELS_END = 720, 20, 110
EVEN_AT, DOUBLING = 300, 110  # pixels
TICKS = (0.5, 1, 2, 4)
AHEAD, BEHIND, INK, GRID = "#2a78b5", "#d0722b", "#222", "#ccc"


class Bar(NamedTuple):
    chip: str
    workload: str
    peer: str
    lead: float


def position(lead: float) -> float:
    return EVEN_AT + DOUBLING * math.log2(lead)


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def row(bar: Bar, top: int) -> str:
    left, right = sorted((EVEN_AT, position(bar.lead)))
    return (
        text(LABELS_END, top + 14, bar.workload, 'text-anchor="end"')
        + f'<rect x="{left:.0f}" y="{top + 3}" width="{max(right - left, 1):.0f}" height="{ROW - 6}"'
        + f' fill="{AHEAD if bar.lead >= 1 else BEHIND}"/>'
        + text(right + 6, top + 14, f"{bar.lead:.2f}× {bar.peer}")
    )


def chart(bars: list[Bar]) -> str:
    rows, top = [], 3 * ROW
    for chip, its_bars in groupby(bars, key=lambda bar: bar.chip):
        rows.append(text(10, top + 14, chip, 'font-weight="bold"'))
        for bar in its_bars:
            top += ROW
            rows.append(row(bar, top))
        top += ROW + ROW // 2
    grid = [
        f'<path d="M{position(tick):.0f} {3 * ROW}V{top}" stroke="{INK if tick == 1 else GRID}"/>'
        + text(position(tick), 3 * ROW - 6, f"{tick:g}×", 'text-anchor="middle"')
        for tick in TICKS
    ]
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{top + ROW // 2}"'
        f' font-family="sans-serif" font-size="12" fill="{INK}">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(10, ROW + 2, "chipfs against the best peer on each workload; to the right is better", 'font-size="15"'),
    ]
    return "\n".join([*head, *grid, *rows, "</svg>\n"])
