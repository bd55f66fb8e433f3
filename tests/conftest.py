import json

import pytest
from click.testing import CliRunner

from vobench.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0):
        words = words[0].split() if len(words) == 1 else words
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def cli_json(cli):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def invoke(*words, status=0):
        words = words[0].split() if len(words) == 1 else words
        text = cli(*words, "--format", "json", status=status).stdout
        return json.loads(text, parse_constant=refuse)

    return invoke


@pytest.fixture
def write(tmp_path):
    def write_file(name, text, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return str(path)

    return write_file
