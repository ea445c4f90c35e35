"""The pytest plugin. pytest loads it by itself once the wheel is installed."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Any, Callable

import pytest

from . import SecureMagError, SecureMagReader

_traffic_of: dict[object, Callable[[], str]] = {}


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "securemag(**options): the options of securemag_reader, such as level=3")


@pytest.fixture
def securemag_reader(request: pytest.FixtureRequest) -> Iterator[SecureMagReader]:
    """A new emulated SecureMag reader. Give it options with @pytest.mark.securemag(level=3)."""
    options: dict[str, Any] = {}
    # The module's markers come first, so that the test's own win.
    for marker in reversed(list(request.node.iter_markers("securemag"))):
        if marker.args:
            raise SecureMagError("BAD_OPTION", "The securemag marker takes only keywords", "Write securemag(level=3).")
        options.update(marker.kwargs)
    with SecureMagReader(**options) as reader:
        _traffic_of[request.node] = reader.traffic
        yield reader
        # A failure in another fixture's clean-up is reported after the reader has gone.
        last = reader.traffic()
        _traffic_of[request.node] = lambda: last


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    traffic = _traffic_of.pop(item, None) if report.when == "teardown" else _traffic_of.get(item)
    # As a part of the failure, it also gets into --junitxml.
    if traffic and report.failed and hasattr(report.longrepr, "addsection"):
        report.longrepr.addsection("SecureMag traffic", traffic())
