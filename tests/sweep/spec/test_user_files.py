"""Which files travel with a user's solver."""

import pytest

from sweep.spec.user_files import add_named_files


@pytest.mark.parametrize("name", ["*/config", "{site}/config", "**/config", "%s/conf*"])
def test_no_wildcard_leads_into_a_hidden_folder_a_result_folder_or_an_environment(name, tmp_path):
    files = ["north/config", ".git/config", "out/config", "out/sweep.json", "env/config", "env/pyvenv.cfg"]
    for file in [*files, ".aws/deep/config", "__pycache__/config"]:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_text(file)
    data = {}
    add_named_files(data, [name], tmp_path)
    assert data == {"north/config": b"north/config"}
