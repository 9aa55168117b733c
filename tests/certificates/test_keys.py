"""The key that signs: its files, and its loss."""

import pytest

from daq.certificates.keys import OWN_KEY, missing_key
from daq.lab.folder import Lab


def missed(folder):
    with Lab.open(folder, "analyst") as lab, lab.reading() as records:
        return missing_key(lab, records)


def test_a_lab_that_never_signed_misses_no_key(manual_lab):
    assert missed(manual_lab) is None
    assert not (manual_lab / "keys").exists()


@pytest.mark.parametrize("kept", [None, slice(0), slice(300), slice(300, None)])
def test_a_key_that_is_gone_or_cut_short_is_missed(cli, manual_lab, kept):
    cli("certificate", "key")
    assert missed(manual_lab) is None
    key = manual_lab / OWN_KEY
    key.write_bytes(key.read_bytes()[kept]) if kept else key.unlink()
    assert "signing-key.pem" in missed(manual_lab)
