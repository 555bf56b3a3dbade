import pytest

from capedge.cli.main import run
from capedge.files.encodings import decoded

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_text_as_editors_save_it(encoding):
    assert decoded('name = "Größe"\r\nage = 4\r\n'.encode(encoding)) == 'name = "Größe"\nage = 4\n'


def test_settings_in_utf_16(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('signal = "toes"\r\n', "utf-16")
    assert run(["stream", "--demo", "--config", str(tmp_path / "s.toml")]) == 2
    assert "toes" in capsys.readouterr().err


def test_a_recipe_in_utf_16(tmp_path, request):
    from quantize.building.recipe import load_recipe

    text, path = (request.config.rootpath / "models/radial.toml").read_text(), tmp_path / "radial.toml"
    path.write_text(text)
    plain = load_recipe(path)
    path.write_text(text, "utf-16", newline="\r\n")
    assert load_recipe(path) == plain


def test_a_stray_byte_does_not_spoil_the_rest():
    assert decoded("Größe ".encode() + b"Gi\xeb") == "Größe Gië"
