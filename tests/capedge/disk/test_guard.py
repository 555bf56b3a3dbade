import os
from pathlib import Path

import pytest

from capedge import UsageError
from capedge.disk.guard import check_outputs


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_text("precious")
    Path("soft").symlink_to("data")
    Path("hard").hardlink_to("data")
    Path("here").symlink_to(".")
    return Path("data")


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("name", ["data", "soft", "hard", "here/data", "new/../data"])
def test_an_input_is_known_under_any_name(data, name, overwrite):
    with data.open() as redirected:
        for output, source in [(Path(name), data), (data, Path(name)), (Path(name), redirected.fileno())]:
            with pytest.raises(UsageError, match="this run reads") as refusal:
                check_outputs([None, output], inputs=[None, source], overwrite=overwrite)
            assert "--overwrite" not in str(refusal.value)


def test_letter_case_tells_files_apart_only_if_they_differ(data):
    """A twin in size and time is how a drive that ignores case, and has no file numbers, shows one file."""
    twin = Path("DATA")
    if not twin.exists():
        twin.write_text("other")
        check_outputs([twin], inputs=[data], overwrite=True)
        twin.write_text("precious")
        os.utime(twin, ns=(0, data.stat().st_mtime_ns))
    with pytest.raises(UsageError, match="reads as data"):
        check_outputs([twin], inputs=[data], overwrite=True)


@pytest.mark.parametrize("names", ["new new", "new NEW", "new here/new", "data hard"])
def test_two_outputs_cannot_be_one_file(data, names):
    with pytest.raises(UsageError, match="named twice"):
        check_outputs(map(Path, names.split()), inputs=[], overwrite=True)
