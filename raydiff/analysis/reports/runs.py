"""The report of one run: the series, the verdict, the findings, and then the evidence for each."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from raydiff import __version__
from raydiff.analysis.diagnostics import convergence
from raydiff.analysis.diagnostics.residuals import residuals
from raydiff.analysis.fitted import Fitted
from raydiff.analysis.plots.chains import plot_ranks, plot_trace
from raydiff.analysis.plots.drivers import plot_drivers
from raydiff.analysis.plots.dynamics import plot_landscape
from raydiff.analysis.plots.families import plot_families
from raydiff.analysis.plots.fit import plot_fit
from raydiff.analysis.plots.observations import plot_data
from raydiff.analysis.plots.pace import plot_pace
from raydiff.analysis.plots.residuals import plot_residuals
from raydiff.analysis.reports import brief, findings, html
from raydiff.analysis.summaries import families, headlines, numbers, wording
from raydiff.analysis.summaries.choice import choice_sentences
from raydiff.analysis.summaries.curves import observed_range, on_grid, visited
from raydiff.analysis.summaries.landscape import SHALLOWEST_WELL, wells
from raydiff.analysis.summaries.pace import pace_of
from raydiff.analysis.summaries.timescales import relaxation_time
from raydiff.errors import RaydiffError
from raydiff.model.draws import count, thinned

Section = tuple[list[str], list[str]]  # sentences for the top of the page, and the section's HTML


def run_page(stored: Fitted, summary: wording.Summary) -> str:
    sentences, parts = sections(stored, summary)
    top = [
        html.image(plot_data(stored.series, stored.denoised), "The series"),
        brief.verdict(summary, sentences),
        html.paragraph(wording.extent(summary)),
    ]
    top += _choice(summary) if summary["choice"] else []
    return html.page(f"raydiff: {stored.path.resolve().name}", [*top, *parts, *_record(stored, summary)])


def sections(stored: Fitted, summary: wording.Summary, *, diagnosis: bool = True) -> Section:
    """What the run concludes and, with `diagnosis`, its residuals and its chains."""
    posterior = stored.tree["posterior"].to_dataset()
    if not count(posterior):
        return [], []
    draws = thinned(posterior, convergence.MOST_DRAWS).compute()
    makers = {
        "Drift and volatility": lambda: _curves(stored, draws, summary),
        "Stable states and time scales": lambda: _landscape(stored, draws),
    }
    if stored.model.drivers.influences:
        makers["Change with time"] = lambda: _drivers(stored, draws, summary)
    if not (stored.series.period or stored.model.family.assumes_a_form):
        makers["Which textbook model will do?"] = lambda: _families(stored, draws)
    if (pace := pace_of(stored)) is not None:
        makers["Bursts and spells"] = lambda: _pace(stored, pace, summary)
    if diagnosis:
        makers["Is it a diffusion?"] = lambda: _residuals(stored, draws)
        makers["Have the chains converged?"] = lambda: _convergence(draws, count(posterior))
    sentences, parts = [], []
    for title, make in makers.items():
        try:
            found, body = make()
        except RaydiffError as error:
            found, body = [], [html.paragraph(f"Not available. {error}")]
        sentences += found
        parts += [html.heading(title), *body]
    return sentences, parts


def _choice(summary: wording.Summary) -> list[str]:
    rows = [
        [
            " ".join(trial["parts"]) or "none",
            trial["refusal"]
            or (f"{trial['gain']:+,.1f} ± {trial['error']:,.1f}" if trial["error"] else "chosen"),
        ]
        for trial in summary["choice"]["trials"]
    ]
    table = wording.Table(["Parts added in a trial", "Its score, less that of the chosen model"], rows)
    return [
        html.heading("How the model was chosen"),
        html.items(choice_sentences(summary)),
        html.table(table),
    ]


def _curves(stored: Fitted, draws: xr.Dataset, summary: wording.Summary) -> Section:
    return [], [
        html.paragraph(
            "The model is dV = b(V) dt + σ(V) dW. The drift b is the average rate of change at each value, "
            "and the volatility σ is the strength of the random part. The upper panels show the same process "
            "on the scale x = η(v), where its volatility is 1."
        ),
        html.image(
            plot_fit(stored.model, stored.series, draws, denoised=stored.denoised),
            "The fitted curves with their bands",
        ),
        brief.estimates(summary),
    ]


def _landscape(stored: Fitted, draws: xr.Dataset) -> Section:
    series = visited(stored.series, stored.denoised)
    curves = on_grid(stored.model, series, draws)
    found, times = wells(curves), relaxation_time(curves)
    sentences = [findings.about_wells(found, series), findings.about_relaxation(times, series)]
    figure = plot_landscape(curves, series, stored.model.transform.name, stored.denoised, (found, times))
    where = "on its circle" if series.period else "held within the range of the data"
    where += ", with the drivers at their means" * bool(stored.model.drivers.influences)
    return sentences, [
        html.paragraph(
            f"These describe the fitted process {where}. A stable state is a peak "
            "of the stationary density, that is, a well of the effective potential at least "
            f"{SHALLOWEST_WELL} kT deep. The states listed are for the likeliest number of wells."
        ),
        html.image(figure, "Density, potential and wells"),
        html.table(findings.state_table(found, series)),
        html.table(findings.passage_table(curves, found, series)),
    ]


def _families(stored: Fitted, draws: xr.Dataset) -> Section:
    found = families.families(draws, observed_range(stored.model, visited(stored.series, stored.denoised)))
    absent = [family.title for name, family in families.FAMILIES.items() if name not in found.family]
    return [findings.about_families(found)], [
        html.paragraph(
            "A family is kept if one of its members stays inside the band that holds 95% of the posterior's "
            "curves whole, over the central 96% of the data. Kept means not ruled out; it is no proof."
            + (f" Left out because they need positive values: {', '.join(absent)}." if absent else "")
        ),
        html.image(plot_families(found, stored.series, stored.model.transform.name), "Textbook families"),
        html.table(findings.family_table(found)),
    ]


def _drivers(stored: Fitted, draws: xr.Dataset, summary: wording.Summary) -> Section:
    series = visited(stored.series, stored.denoised)
    return headlines.sentences(summary)[:1], [
        html.paragraph(
            "The recovery rate is minus the drift's slope at the stable state that the series is near. A "
            "small "
            "push away from that state shrinks at this rate, and the rate falls to zero as the state loses "
            "its "
            "stability. Along the record, any season is at its mean; over a period, all other drivers are."
        ),
        html.image(
            plot_drivers(stored.model, series, draws), "Drift, stable state and recovery rate through time"
        ),
    ]


def _pace(stored: Fitted, pace: xr.Dataset, summary: wording.Summary) -> Section:
    return [], [
        html.paragraph(
            "The diffusion runs on a clock whose pace is random. At a pace of 4, it moves for four times as "
            "long, so its steps are about twice as large. The pace is a slowly changing spell times a "
            "burst of one step. Drift, volatility and time scales above are at the record's average pace."
        ),
        html.image(plot_pace(pace, stored.series), "The series, and the clock's pace"),
        *([html.table(findings.burst_table(summary["bursts"], stored.series))] if summary["bursts"] else []),
    ]


def _residuals(stored: Fitted, draws: xr.Dataset) -> Section:
    return [], [
        html.paragraph(
            "Each observation is placed in the law that the fit predicts for it. If the data come from a "
            "diffusion, these residuals are standard normal and independent."
        ),
        html.image(plot_residuals(residuals(stored.model, stored.series, draws, checked=True)), "Residuals"),
    ]


def _convergence(draws: xr.Dataset, total: int) -> Section:
    table, rows = convergence.diagnose(draws), []
    for name, found in table.data_vars.items():
        rhat, bulk, tail, error, sd = (
            found.sel(statistic=each).to_numpy()
            for each in ("rhat", "ess_bulk", "ess_tail", "mcse_mean", "sd")
        )
        if np.isfinite(rhat).all():
            worst = [
                numbers.rhat(rhat.max()),
                f"{bulk.min():,.0f}",
                f"{tail.min():,.0f}",
                f"{(error / sd).max():.1%}",
            ]
            rows.append([str(name), *worst])
    header = ["At worst", "R-hat", "Bulk ESS", "Tail ESS", "Monte Carlo error of the mean / sd"]
    note = f" These figures use {count(draws):,} of the {total:,} draws." if count(draws) < total else ""
    return [], [
        html.paragraph(
            f"Converged means R-hat ≤ {convergence.MAX_RHAT} and an effective sample size (ESS) of at least "
            f"{convergence.MIN_ESS} for drift and volatility. Traces should overlap, and ranks be flat.{note}"
        ),
        html.table(wording.Table(header, rows)),
        html.image(plot_trace(draws, table), "Traces of the chains"),
        html.image(plot_ranks(draws, table), "Ranks of the chains"),
    ]


def _record(stored: Fitted, summary: wording.Summary) -> Iterator[str]:
    yield html.heading("The data and the settings")
    yield html.items(notice["message"] for notice in summary["notices"])
    yield html.paragraph(
        f"Run {stored.path.resolve().name}, seed {stored.settings.seed}, "
        f"{numbers.number(summary['sampling_seconds'])} s of sampling over all chains. "
        f"Reported by raydiff {__version__}."
    )
    record = {
        "settings": stored.header.settings,
        "model": stored.header.plan["model"],
        "versions": stored.header.versions,
    }
    yield html.folded(
        "Model, settings and versions", "\n\n".join(f"{k}: {json.dumps(v)}" for k, v in record.items())
    )
