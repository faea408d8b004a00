import pytest

from tests.links.cable import SHORT_LINE, Cable, Program


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path)
    yield cable
    cable.cut()


@pytest.fixture
def start(cable, tmp_path):
    """Starts `run` or `emulate` on its end of the cable, for a leg of 60 m."""
    line, programs = tmp_path / "line.toml", []
    line.write_text(SHORT_LINE)

    def start(command, kind, *more):
        link = f"{kind}:{cable.ends[command == 'emulate']}"
        inputs = ["--line", line, "--train", "valparaiso", "--supplement", 20]
        programs.append(Program(command, *inputs, "--link", link, "--duration", 120, *more))
        return programs[-1]

    yield start
    for program in programs:
        program.kill()
