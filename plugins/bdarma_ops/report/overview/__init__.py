"""One self-contained HTML page for all markets. Its scripts, in templates/overview, draw the figures that it holds."""

import base64
from collections import Counter
from collections.abc import Mapping

from bdarma_ops.periods.review import Review
from bdarma_ops.report.overview.figures import page_figures
from bdarma_ops.report.packing import render_drawn

LARGEST_WORKBOOK = 500_000


def render_overview(
    review: Review, links: Mapping[str, str], workbook: bytes = b"", workbook_link: str = "", backtest_link: str = ""
) -> str:
    """`links` has the path to each market's report. A small `workbook` is held in the page, and a large one linked."""
    shared, scopes = page_figures(review, links)
    first, periods = review.scopes[shared["first"]], review.periods
    own = periods[(periods["market"] == first.name) & (periods["is_group"] == first.is_group)]
    return render_drawn(
        "overview/page.html",
        [shared, *scopes],
        review=review,
        first=shared["scopes"][shared["first"]] | scopes[shared["first"]],
        members=sorted(enumerate(shared["members"]), key=lambda each: each[1]["urgency"]),
        statuses=Counter(member.status for member in review.members),
        landings=own[own["ends_on"] > review.as_of].drop_duplicates("kind"),
        workbook=base64.b64encode(workbook).decode() if len(workbook) <= LARGEST_WORKBOOK else "",
        workbook_link=workbook_link,
        backtest_link=backtest_link,
    )
