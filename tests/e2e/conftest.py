import pytest

pytest.register_assert_rewrite("harness")

from harness import open_site  # noqa: E402


@pytest.fixture
def site():
    with open_site() as opened:
        yield opened


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"
        report.longrepr = f"no test may be skipped: {report.longrepr}"
