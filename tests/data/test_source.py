import subprocess
import sys

import pytest
from pydantic import ValidationError

from bdarma_ops.data.source import Source


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "a.csv", "query": "select 1", "url": "sqlite://"}, "not both"),
        ({"query": "select 1"}, "needs url"),
        ({"url": "sqlite://"}, "need a query"),
        ({"edges": [0, 30]}, "3 to 51 edges"),
        ({"edges": [0, 30, 30]}, "rise"),
        ({"buckets": ["a", "a"]}, "each once"),
        ({"timezone": "Lisbon"}, "not a time zone"),
        ({"encoding": "ansi-ish"}, "not an encoding"),
        ({"columns": {"dat": "When"}}, "recognized_on"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValidationError, match=message):
        Source(**options)


def test_the_settings_import_without_the_numeric_stack():
    code = "import sys, bdarma_ops.data.source; print({'numpy', 'pandas', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
