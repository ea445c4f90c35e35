"""The pytest plugin. pytest loads it by itself once the wheel is installed."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import pytest

from . import SecureMagError, SecureMagGateway, SecureMagReader

__tracebackhide__ = True


@dataclass
class _Test:
    reader: SecureMagReader | None = None
    gateway: SecureMagGateway | None = None
    passed: bool = False


_tests: dict[object, _Test] = {}


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "securemag(**options): the options of securemag_reader, such as level=3")
    config.addinivalue_line("markers", "securemag_gateway(**options): the options of securemag_gateway, such as rules")


def _options(request: pytest.FixtureRequest, name: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    # The module's markers come first, so that the test's own win.
    for marker in reversed(list(request.node.iter_markers(name))):
        if marker.args:
            raise SecureMagError("BAD_OPTION", f"The {name} marker takes only keywords", f"Write {name}(name=value).")
        options.update(marker.kwargs)
    return options


@pytest.fixture
def securemag_reader(request: pytest.FixtureRequest) -> Iterator[SecureMagReader]:
    """A new emulated SecureMag reader. Give it options with @pytest.mark.securemag(level=3)."""
    test = _tests.setdefault(request.node, _Test())
    reader = test.reader = SecureMagReader(**_options(request, "securemag"))
    yield reader
    reader._close(test.passed)


@pytest.fixture
def securemag_gateway(request: pytest.FixtureRequest) -> Iterator[SecureMagGateway]:
    """A new mock payment gateway. Give it options with @pytest.mark.securemag_gateway(rules=[...])."""
    test = _tests.setdefault(request.node, _Test())
    with SecureMagGateway(**_options(request, "securemag_gateway")) as test.gateway:
        yield test.gateway
    test.gateway = None


@pytest.hookimpl(trylast=True)  # type: ignore[misc]
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs after a test has passed. Left to the fixture's clean-up, a warning would be an error beside a pass."""
    reader = _tests.get(item, _Test()).reader
    if reader and reader._strict and not reader._closed:
        reader._report(reader.get_warnings())


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    test = _tests.pop(item, _Test()) if report.when == "teardown" else _tests.get(item, _Test())
    test.passed = report.when == "call" and report.passed
    for title, source in ("SecureMag traffic", test.reader), ("SecureMag gateway", test.gateway):
        # As a part of the failure, it also gets into --junitxml.
        if source and report.failed and hasattr(report.longrepr, "addsection"):
            report.longrepr.addsection(title, source.traffic())
