"""Fill in a template. Whatever comes from the user is escaped."""

import base64

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from bdarma_ops.report import wording


def render(template: str, **values: object) -> str:
    environment = Environment(
        loader=PackageLoader("bdarma_ops.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=_number, amount=wording.amount, day=wording.day, data_uri=_data_uri)
    return environment.get_template(template).render(**values)


def _number(value: float | None, form: str) -> str:
    return "–" if pd.isna(value) else format(value, form).replace("-", "−")


def _data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
