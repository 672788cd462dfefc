"""The link from a report to the overview, which only a copy that lies beside one gets."""

from urllib.parse import quote, urlencode

from markupsafe import Markup

PLACE = Markup("<!-- way back -->")


def with_way_back(report: bytes, overview: str, market: str) -> bytes:
    """`overview` is a relative path. The link opens it on this market."""
    address = f"{quote(overview)}#{urlencode({'market': market})}"
    link = Markup('<a id="back" href="{}">Back to the overview</a>').format(address)
    return report.replace(PLACE.encode(), link.encode(), 1)
