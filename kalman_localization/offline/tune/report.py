"""What goes in a tuning report."""

from collections.abc import Mapping
from typing import Any

from kalman_localization.offline.report import html
from kalman_localization.offline.tune.tuning import Pass


def tuning_report(
    passes: list[Pass], before: Mapping[str, Any], tuned: Mapping[str, float], title: str
) -> html.Html:
    """How the noise settled, and each parameter before and after."""
    drawing = html.new_figure(3.6)
    axes = drawing.subplots()
    for name in passes[0].noise:
        values = [before[name], *(each.noise[name] for each in passes)]
        axes.semilogy(values, "o-", label=html.label(name))
    axes.set(
        xlabel="passes over the bag", ylabel="standard deviation", xticks=range(len(passes) + 1)
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    last = passes[-1]
    rows = [(name, float(before[name]), value) for name, value in tuned.items()]
    return html.page(
        title,
        html.facts(
            {
                "Passes": len(passes),
                "Accepted": f"{last.accepted:.1%}",
                "Recoveries": last.recoveries,
            }
        ),
        html.section(
            "Noise", html.figure(drawing, "The stated noise, and what each pass learned.")
        ),
        html.section("Parameters", html.table(("Parameter", "Before", "After"), rows)),
    )
