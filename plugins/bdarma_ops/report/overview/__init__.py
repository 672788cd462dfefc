"""One self-contained HTML page for all markets. Its scripts, in templates/overview, draw the figures that it holds."""

import base64
import gzip
import json
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import distribution
from pathlib import Path

from markupsafe import Markup

from bdarma_ops.periods.review import Review
from bdarma_ops.report.overview.figures import page_figures
from bdarma_ops.report.rendering import render

URGENCY = ("failed", "held", "behind", "no money", "current")
LARGEST_WORKBOOK = 500_000


def render_overview(review: Review, links: Mapping[str, str], workbook: bytes = b"") -> str:
    """`links` has the address of each market's report. A small `workbook` can be saved from the page."""
    shared, scopes = page_figures(review, links)
    first, periods = review.scopes[0], review.periods
    own = periods[(periods["market"] == first.name) & (periods["is_group"] == first.is_group)]
    return render(
        "overview/page.html",
        review=review,
        members=sorted(enumerate(review.members), key=lambda each: URGENCY.index(each[1].status)),
        statuses=Counter(member.status for member in review.members),
        landings=own[own["ends_on"] > review.as_of].drop_duplicates("kind"),
        links=links,
        figures=[_packed(each) for each in (shared, *scopes)],
        workbook=base64.b64encode(workbook).decode() if len(workbook) <= LARGEST_WORKBOOK else "",
        bokeh=_bokeh(),
    )


def _packed(figures: object) -> str:
    text = json.dumps(figures, allow_nan=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _bokeh() -> Markup:
    """BokehJS, which carries its own licence."""
    script = Path(str(distribution("bokeh").locate_file("bokeh/server/static/js/bokeh.min.js"))).read_text("utf-8")
    return Markup(script.replace("</script", r"<\/script").replace("<!--", r"\x3C!--"))
