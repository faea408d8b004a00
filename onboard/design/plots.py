"""Speed and force along a journey, as a picture."""

from collections.abc import Sequence
from typing import BinaryIO

from matplotlib.figure import Figure

from onboard.planning.results import Profile

_MOST_LABELS = 40
_RUN, _FLAT_OUT, _LIMIT = "#0b5fa5", "#9aa3ab", "#bf0002"


def plot_run(
    file: BinaryIO, title: str, run: Profile, flat_out: Profile, stops: Sequence[tuple[str, float]]
) -> None:
    """Writes a PNG. `stops` holds names and positions in metres."""
    figure = Figure(figsize=(14, 7), layout="constrained")
    speed, force = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    km = run.position_m / 1000
    speed.plot(km, run.limit_kmh, color=_LIMIT, linewidth=0.9, label="limit")
    speed.plot(
        flat_out.position_m / 1000,
        flat_out.speed_kmh,
        color=_FLAT_OUT,
        linewidth=0.9,
        label="flat-out",
    )
    speed.plot(km, run.speed_kmh, color=_RUN, linewidth=1.5, label="run")
    speed.set(
        ylabel="speed (km/h)",
        ylim=(0, 1.15 * run.limit_kmh.max()),
    )
    speed.set_xlim(stops[0][1] / 1000, stops[-1][1] / 1000)
    speed.legend(loc="upper left", ncols=3, frameon=False)
    if len(stops) <= _MOST_LABELS:
        names = speed.secondary_xaxis("top")
        names.set_xticks(
            [position / 1000 for _, position in stops],
            [name for name, _ in stops],
            rotation=60,
            ha="left",
            rotation_mode="anchor",
            fontsize=8,
            parse_math=False,
        )

    for part, colour, label in (
        (run.force_kn.clip(min=0), _RUN, "traction"),
        (run.force_kn.clip(max=0), "#ea9100", "brake"),
    ):
        force.fill_between(km, part, step="post", color=colour, linewidth=0, label=label)
    force.set(xlabel="position (km)", ylabel="force (kN)")
    force.legend(loc="lower left", ncols=2, frameon=False)
    force.margins(y=0.3)
    for axes in (speed, force):
        axes.grid(alpha=0.25)
    figure.suptitle(title, parse_math=False)
    figure.savefig(file, format="png", dpi=110)
