"""Plots as inline SVG. Their colours come from the page's style sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from math import ceil, floor, log10
from typing import Final

_WIDTH, _HEIGHT = 540, 210
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 14, 8, 24
_MOST_POINTS: Final = 800
_ROW: Final = 44


@dataclass(frozen=True)
class Series:
    name: str
    style: str
    values: Sequence[float | None]


@dataclass(frozen=True)
class _Scale:
    ticks: list[float]
    decimals: int

    @classmethod
    def over(cls, values: Sequence[float]) -> "_Scale":
        low, high = min(values, default=0), max(values, default=0)
        if high - low <= abs(high) * 1e-9:
            low, high = (
                low - max(abs(low) / 100, 1e-3 if low else 2),
                high + max(abs(low) / 100, 2 * (not low)),
            )
        power = 10.0 ** floor(log10((high - low) / 5))
        step = next(power * digit for digit in (1, 2, 5, 10) if (high - low) / (power * digit) <= 6)
        ticks = [number * step for number in range(floor(low / step), ceil(high / step) + 1)]
        return cls(ticks, max(-floor(log10(step) + 1e-9), 0))

    def share(self, value: float) -> float:
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])

    def label(self, tick: float) -> str:
        if max(map(abs, self.ticks)) >= 1e7 and self.ticks[1] - self.ticks[0] >= 1e5:
            return f"{tick / 1e6:,g} m"
        return f"{tick:,.{self.decimals}f}"


def day_plot(title: str, times: Sequence[datetime], series: Sequence[Series], zero: bool) -> str:
    """The nights between several days take no room."""
    known = [value for one in series for value in one.values if value is not None]
    scale = _Scale.over([*known, 0] if zero else known)

    def x(index: int) -> float:
        return _LEFT + (_WIDTH - _LEFT - _RIGHT) * index / max(len(times) - 1, 1)

    def y(value: float) -> float:
        return _HEIGHT - _BOTTOM - (_HEIGHT - _TOP - _BOTTOM) * scale.share(value)

    parts = []
    for tick in scale.ticks:
        parts.append(_line("rule" if tick else "zero", _LEFT, y(tick), _WIDTH - _RIGHT, y(tick)))
        parts.append(_text(_LEFT - 6, y(tick) + 4, "end", scale.label(tick)))
    parts += [_text(x(index), _HEIGHT - 6, "middle", text) for index, text in _time_labels(times)]
    stride = ceil(len(times) / _MOST_POINTS)
    for one in series:
        path, pen = [], "M"
        for index in sorted({*range(0, len(times), stride), len(times) - 1}):
            if (value := one.values[index]) is not None:
                path.append(f"{pen}{x(index):.1f} {y(value):.1f}")
            pen = "M" if value is None else "L"
        parts.append(f'<path class="{one.style}" d="{"".join(path)}"/>')
    return _figure(title, series if len(series) > 1 else (), _HEIGHT, parts)


def seed_plot(title: str, series: Sequence[Series]) -> str:
    """A row for each strategy, with a dot for each seed and a bar at their mean."""
    rows = [[value for value in one.values if value is not None] for one in series]
    scale, height = _Scale.over([0, *(v for row in rows for v in row)]), _ROW * len(rows) + _BOTTOM
    margin = _LEFT // 2

    def x(value: float) -> float:
        return margin + (_WIDTH - 2 * margin) * scale.share(value)

    parts = []
    for tick in scale.ticks:
        parts.append(_line("rule" if tick else "zero", x(tick), 0, x(tick), height - _BOTTOM))
        parts.append(_text(x(tick), height - 6, "middle", scale.label(tick)))
    for number, (one, row) in enumerate(zip(series, rows, strict=True)):
        y, mean = _ROW * number + 30, x(sum(row) / len(row))
        parts.append(_text(margin, y - 14, "start", one.name, "name"))
        parts += [f'<circle class="{one.style}" cx="{x(v):.1f}" cy="{y}" r="4"/>' for v in row]
        parts.append(_line("mean", mean, y - 9, mean, y + 9))
    return _figure(title, (), height, parts)


def _time_labels(times: Sequence[datetime]) -> list[tuple[int, str]]:
    if times[0].date() != times[-1].date():
        days = [(i, t) for i, t in enumerate(times) if not i or t.date() != times[i - 1].date()]
        marks = [(index, f"{time:%d %b}") for index, time in days]
    else:
        every = 60 if len(times) > 150 else 10 if len(times) > 20 else 1
        marks = [(i, f"{time:%H:%M}") for i, time in enumerate(times) if time.minute % every == 0]
    return marks[:: max(ceil(len(marks) / 9), 1)]


def _line(style: str, x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line class="{style}" x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>'


def _text(x: float, y: float, anchor: str, text: str, style: str = "tick") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text class="{style}" {place}>{escape(text)}</text>'


def _figure(title: str, legend: Sequence[Series], height: int, parts: list[str]) -> str:
    keys = "".join(f'<span class="key {one.style}">{escape(one.name)}</span>' for one in legend)
    return (
        f"<figure><figcaption><b>{escape(title)}</b> {keys}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}">'
        f"{''.join(parts)}</svg></figure>"
    )
