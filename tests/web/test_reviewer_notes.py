"""The web interface shows the reviewer the notes that the test certificate does not print."""

from tests.operator_actions import measure


def reviewer_notes(client, address):
    return client.get(address).text.partition('id="reviewer-notes"')[2].partition("</section>")[0]


def test_unprinted_notes_are_shown_before_and_after_issue(cli, client):
    measure(cli)
    notes = reviewer_notes(client, "/review?name=S-1")
    assert "zero was not checked" in notes
    assert "one determination" not in notes  # which is printed
    cli("certificate", "issue", "S-1")
    assert "zero was not checked" in reviewer_notes(client, "/certificates/C-000001")
