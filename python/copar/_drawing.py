"""Draws a small model as SVG, from the DOT that copar prints for any functor.

Graphviz may be missing, so the layout is here: a column for each distance from the initial states.
"""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from html import escape, unescape

MAX_STATES = 50
MAX_EDGES = 200
MAX_TEXT = 40

LETTER, LINE, ROW_GAP, MARGIN = 7.2, 15, 56, 70

STATEMENT = re.compile(r'  ([si][\d_]+)(?: -> ([si][\d_]+))?(?: \[.*?(?:label="(.*)")?\])?;')

Point = tuple[float, float]


@dataclass
class Vertex:
    """A state's box, or without lines the dot at which an edge forks."""

    lines: list[str]
    x: float = 0
    y: float = 0

    @property
    def half(self) -> Point:
        if not self.lines:
            return 3, 3
        return max(map(len, self.lines)) * LETTER / 2 + 9, len(self.lines) * LINE / 2 + 6

    def border(self, towards: Point) -> Point:
        dx, dy = towards[0] - self.x, towards[1] - self.y
        scale = max(abs(dx) / self.half[0], abs(dy) / self.half[1], 1e-9)
        return self.x + dx / scale, self.y + dy / scale


def draw(dot: str, names: list[str] | None) -> str | None:
    """The picture, unless it would be crowded. `names` replace those of the states."""
    vertices: dict[str, Vertex] = {}
    edges: dict[tuple[str, str], list[str]] = defaultdict(list)
    initial = []
    for statement in filter(None, map(STATEMENT.fullmatch, dot.split("\n"))):
        tail, head, label = statement.groups()
        lines = _lines(label or "")
        if tail.startswith("i"):
            initial += [head] if head else []
        elif head:
            edges[tail, head] += lines
        else:
            if names is not None and lines:
                lines[0] = _shorten(names[int(tail[1:])])
            vertices[tail] = Vertex(lines)
    if len(edges) > MAX_EDGES:
        return None
    labels = {pair: _shorten(", ".join(lines)) for pair, lines in edges.items()}
    width, height = _lay_out(vertices, labels, initial)
    parts = [_entry(vertices[name]) for name in initial]
    for (tail, head), label in labels.items():
        parts.append(_edge(vertices[tail], vertices[head], label, (head, tail) in labels))
    parts += map(_vertex, vertices.values())
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}"'
        f' viewBox="0 0 {width:.0f} {height:.0f}" font-family="sans-serif" font-size="12"'
        ' text-anchor="middle"><defs><marker id="copar-arrow" viewBox="0 0 8 8" refX="8" refY="4"'
        ' markerWidth="8" markerHeight="8" orient="auto"><path d="M0 0L8 4L0 8z" fill="#444"/>'
        f'</marker></defs><rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _lines(label: str) -> list[str]:
    text = re.sub(r'\\(.)|" \+ "', lambda found: "\n" if found[1] == "n" else found[1] or "", label)
    return [_shorten(line) for line in unescape(text).split("\n")] if text else []


def _shorten(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else "\ufffd" for letter in text[:MAX_TEXT])
    return shown + "\u2026" * (len(text) > MAX_TEXT)


def _lay_out(
    vertices: dict[str, Vertex], labels: dict[tuple[str, str], str], initial: list[str]
) -> Point:
    """Places the vertices, and returns the picture's size."""
    depths: dict[str, int] = {}
    for root in [*initial, *vertices]:
        queue = [] if root in depths else [root]
        depths.setdefault(root, 0)
        for name in queue:
            for tail, head in labels:
                if tail == name and head not in depths:
                    depths[head] = depths[name] + 1
                    queue.append(head)
    sizes = Counter(depths.values())
    pitch = max((2 * vertex.half[1] for vertex in vertices.values()), default=0) + ROW_GAP
    height = max(sizes.values(), default=0) * pitch + 2 * MARGIN
    left = float(MARGIN)
    for depth in range(len(sizes)):
        column = [vertices[name] for name in depths if depths[name] == depth]
        half = max(vertex.half[0] for vertex in column)
        for row, vertex in enumerate(column):
            vertex.x, vertex.y = left + half, height / 2 + (row - (len(column) - 1) / 2) * pitch
        leaving = (len(label) for (tail, _), label in labels.items() if depths[tail] == depth)
        left += 2 * half + max(leaving, default=0) * LETTER + 50
    return left + MARGIN - 30, height


def _path(steps: str, has_arrow: bool = True) -> str:
    arrow = ' marker-end="url(#copar-arrow)"' * has_arrow
    return f'<path d="{steps}" fill="none" stroke="#444"{arrow}/>'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{style}>{escape(text)}</text>' if text else ""


def _points(*points: Point) -> str:
    return " ".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _entry(vertex: Vertex) -> str:
    edge = vertex.x - vertex.half[0]
    return _path(f"M{_points((edge - 26, vertex.y), (edge, vertex.y))}")


def _edge(tail: Vertex, head: Vertex, label: str, has_reverse: bool) -> str:
    halo = ' stroke="white" stroke-width="3" paint-order="stroke"'
    if tail is head:
        x, top = tail.x, tail.y - tail.half[1]
        curve = _points((x - 22, top - 32), (x + 22, top - 32), (x + 7, top))
        return _path(f"M{_points((x - 7, top))}C{curve}") + _text(x, top - 28, label, halo)
    dx, dy = head.x - tail.x, head.y - tail.y
    length = math.hypot(dx, dy)
    # Only an edge to the next column is sure to meet no box if it is straight.
    bend = min(0.3 * length, 1.6 * MARGIN) if dx <= 0 else 16 * has_reverse
    control = tail.x + dx / 2 + bend * dy / length, tail.y + dy / 2 - bend * dx / length
    start, end = tail.border(control), head.border(control)
    x, y = (0.36 * start[axis] + 0.48 * control[axis] + 0.16 * end[axis] for axis in (0, 1))
    path = _path(f"M{_points(start)}Q{_points(control, end)}", bool(head.lines))
    return path + _text(x, y - 4, label, halo)


def _vertex(vertex: Vertex) -> str:
    (half_x, half_y), x, y = vertex.half, vertex.x, vertex.y
    box = (
        f'<rect x="{x - half_x:.1f}" y="{y - half_y:.1f}" width="{2 * half_x:.1f}"'
        f' height="{2 * half_y:.1f}" rx="7" fill="{"#eef3fb" if vertex.lines else "#444"}"'
        ' stroke="#444"/>'
    )
    top = y - half_y + LINE + 2
    return box + "".join(_text(x, top + row * LINE, line) for row, line in enumerate(vertex.lines))
