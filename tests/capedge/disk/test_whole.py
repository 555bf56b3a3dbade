from pathlib import Path

import pytest
from support.disk import contents, files_limited_to

from capedge import CapedgeError, UsageError
from capedge.disk.whole import whole_file, write_together, write_whole


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old").write_text("precious")
    return tmp_path / "old"


def test_no_file_of_a_set_is_replaced_unless_all_fit(tmp_path, old):
    with pytest.raises(CapedgeError, match=r"Cannot write .*large"), files_limited_to(1000):
        write_together({old: "small", tmp_path / "large": bytes(2000)})
    assert contents(tmp_path) == {old: b"precious"}


def test_an_interruption_or_a_missing_permission_to_overwrite_keeps_the_old_file(tmp_path, old):
    with pytest.raises(KeyboardInterrupt), whole_file(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    with pytest.raises(UsageError, match="exists"):
        write_whole(old, "new", overwrite=False)
    assert contents(tmp_path) == {old: b"precious"}


def test_links_permissions_and_neighbours_stay(tmp_path, old):
    link, neighbour = tmp_path / "link", tmp_path / "old.part"
    link.symlink_to(old)
    neighbour.write_text("mine")
    old.chmod(0o600)
    write_whole(link, "±")
    assert contents(tmp_path) == {old: "±".encode(), link: "±".encode(), neighbour: b"mine"}
    assert link.is_symlink() and old.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_is_named():
    with pytest.raises(CapedgeError, match="The disk is full"):
        write_whole(Path("/dev/full"), "report")
