"""The self-test page reports the same facts as the `selftest` command."""

import pytest

from tests.web.serving import finished


@pytest.mark.parametrize(
    ("has_bug", "statement"),
    [(True, "needs a workaround"), (False, "does not have the known fault")],
)
def test_the_page_says_whether_sqlite_needs_the_wal_workaround(
    client, monkeypatch, has_bug, statement
):
    monkeypatch.setattr("daq.audit.selftest.has_wal_reset_bug", lambda version: has_bug)
    monkeypatch.setattr("daq.web.pages.records.run_checks", list)
    assert statement in finished(client, "/records/selftest").text
