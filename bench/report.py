"""The benchmark's tables and its plot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from measure import Sample, table

GROWTH_STATES = (100_000, 1_000_000)

Samples = Mapping[str, Sample]
Results = Mapping[str, Samples]


@dataclass(frozen=True)
class Column:
    title: str
    value: Callable[[Samples], float]
    digits: int = 2
    is_ratio: bool = False


def seconds(title: str, *names: str) -> Column:
    return Column(f"{title}, s", lambda row: sum(row[name].seconds for name in names), digits=3)


def megabytes(title: str, name: str) -> Column:
    return Column(f"{title}, MB", lambda row: row[name].megabytes, digits=0)


def ratio(title: str, above: Column, below: Column) -> Column:
    return Column(title, lambda row: above.value(row) / below.value(row), is_ratio=True)


def tabulate(results: Results, columns: list[Column]) -> str:
    """Leaves a cell empty where a contender did not run, and adds the mean of each ratio."""
    cells: dict[str, dict[str, float]] = {column.title: {} for column in columns}
    for column in columns:
        for name, samples in results.items():
            try:
                cells[column.title][name] = column.value(samples)
            except KeyError:
                continue
        if column.is_ratio and (ratios := cells[column.title].values()):
            cells[column.title]["geometric mean"] = geometric_mean(ratios)
    columns = [column for column in columns if cells[column.title]]

    def cell(column: Column, name: str) -> str:
        value = cells[column.title].get(name)
        return "" if value is None else f"{value:.{column.digits}f}"

    rows = [[name, *(cell(c, name) for c in columns)] for name in [*results, "geometric mean"]]
    return table(["Workload", *(column.title for column in columns)], rows)


def cached(results: Results) -> str:
    boa, one = seconds("boa nlogn", "boa"), seconds("1 worker", "alone")
    two = seconds("2 workers", "copar-run")
    columns = [boa, one, ratio("1 is faster", boa, one), two, ratio("2 are faster", boa, two)]
    memory = [megabytes("boa", "boa"), megabytes("2 workers", "copar-run")]
    return tabulate(results, columns + memory)


def from_text(results: Results) -> str:
    boa, whole = seconds("boa both", "boa convert", "boa"), seconds("minimize", "minimize")
    return tabulate(results, [boa, whole, ratio("Faster", boa, whole)])


def crowded(name: str, samples: Samples) -> str:
    first = next(iter(samples.values())).seconds
    rows = [[how, f"{s.seconds:.3f}", f"{s.seconds / first:.2f}"] for how, s in samples.items()]
    return table([name, "Seconds", "Times the first"], rows)


def workers(results: Results) -> str:
    one, two = seconds("1 thread", "one"), seconds("2 threads", "two")
    floor = seconds("Floor", "floor")
    ranks = Column("2 ranks, s", lambda row: row["ranks"].seconds - row["start-up"].seconds, 3)
    columns = [
        one,
        two,
        ratio("2 against 1", one, two),
        ranks,
        ratio("Ranks / threads", ranks, two),
    ]
    return tabulate(results, [*columns, floor, ratio("Threads / floor", two, floor)])


def peers(results: Results) -> str:
    rows = [
        [f"{peer} on {name}", f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.1f}"]
        for name, samples in results.items()
        for peer in samples.keys() & {"Storm", "MERC"}
        for theirs, ours in [(samples[peer].seconds, samples["copar-run"].seconds)]
    ]
    return table(["Peer", "Its refinement, s", "copar-run, s", "Faster"], rows) if rows else ""


def growth(results: Mapping[str, Mapping[str, list[float]]]) -> str:
    header = ["Shape", *(f"{states:,} states, s" for states in GROWTH_STATES), "Growth"]
    rows = [
        [f"{shape}, {name}", f"{small:.3f}", f"{large:.3f}", f"{large / small:.1f}"]
        for shape, times in results.items()
        for name, (small, large) in times.items()
    ]
    return table(header, rows)


def algorithms(results: Mapping[str, tuple[float, int, int]]) -> str:
    rows = [
        [name, f"{time:.2f}", f"{signatures:,}", f"{sent:,}"]
        for name, (time, signatures, sent) in results.items()
    ]
    return table(["Algorithm on wlan2", "Seconds", "Signatures", "Bytes sent"], rows)


def plot(results: Results, path: Path) -> None:
    # Imported late: a child's peak memory starts at that of this process.
    from matplotlib.figure import Figure

    series = {"boa": "boa nlogn", "alone": "copar, 1 worker", "copar-run": "copar, 2 workers"}
    figure = Figure(figsize=(7, 5), layout="constrained")
    axes = figure.subplots()
    for index, (name, color) in enumerate(zip(series, ["#999", "#8ab6d6", "#1f5f94"], strict=True)):
        times = [row[name].seconds if name in row else 0 for row in results.values()]
        places = [row + (index - 1) * 0.28 for row in range(len(results))]
        bars = axes.barh(places, times, 0.26, label=series[name], color=color)
        axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    axes.set_yticks(range(len(results)), list(results))
    axes.invert_yaxis()
    axes.set_xlabel("seconds, whole process from binary input")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
