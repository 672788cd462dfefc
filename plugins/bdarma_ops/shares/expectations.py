"""Run the rules as Great Expectations suites, and keep the results with their Data Docs."""

import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bdarma_ops.shares.rules import Checklist, Failure, Rule
from bdarma_ops.support.loading import loading, postponing

os.environ["GX_ANALYTICS_ENABLED"] = "false"
# Its import alone would put hundreds of lines in a task's log.
logging.getLogger("great_expectations").setLevel(logging.WARNING)

# These two serve only the expectations on distributions.
with loading(), postponing("altair", "scipy.stats"):
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )


@dataclass(frozen=True)
class Validation:
    """`failures` name dates and buckets. `data_docs` is the site, by relative file name."""

    failures: list[Failure]
    results: dict[str, Any]
    data_docs: dict[str, bytes]


def validate(checklists: dict[str, Checklist]) -> Validation:
    with tempfile.TemporaryDirectory(prefix="bdarma-docs-") as folder:
        context = _context(folder)
        source = context.data_sources.add_pandas("lake")
        failures, results = [], {}
        for name, checklist in checklists.items():
            expectations = [_expectation(rule, index) for index, rule in enumerate(checklist.rules)]
            definition = gx.ValidationDefinition(
                name=name,
                data=source.add_dataframe_asset(name).add_batch_definition_whole_dataframe("history"),
                suite=context.suites.add(gx.ExpectationSuite(name=name, expectations=expectations)),
            )
            result = context.validation_definitions.add(definition).run(
                batch_parameters={"dataframe": checklist.table}, result_format="COMPLETE"
            )
            # Results come back in another order than the suite's.
            for each in sorted(result.results, key=lambda each: each.expectation_config.meta["rule"]):
                if not each.success:
                    failures.append(_describe(checklist, each))
            results[name] = result.to_json_dict()
        context.build_data_docs()
        pages = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in Path(folder).rglob("*")
            if path.suffix in (".html", ".css", ".ico")
        }
    return Validation(failures, results, pages)


def _context(folder: str) -> Any:
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": folder},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        data_docs_sites={"site": site},
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    return gx.get_context(mode="ephemeral", project_config=config)


def _expectation(rule: Rule, index: int) -> Any:
    common = {"column": rule.column, "meta": {"rule": index}, "notes": rule.name}
    if rule.kind == "filled":
        return gx.expectations.ExpectColumnValuesToNotBeNull(**common)
    if rule.kind == "unique":
        return gx.expectations.ExpectColumnValuesToBeUnique(**common)
    strict = rule.kind == "strictly_between"
    return gx.expectations.ExpectColumnValuesToBeBetween(
        min_value=rule.low, max_value=rule.high, strict_min=strict, strict_max=strict, **common
    )


def _describe(checklist: Checklist, result: Any) -> Failure:
    rule = checklist.rules[result.expectation_config.meta["rule"]]
    if rows := result.result.get("unexpected_index_list"):
        return checklist.describe(rule, rows)
    return Failure(rule.code, f"The check {rule.name!r} could not run on {rule.column!r}: {result.exception_info}")
