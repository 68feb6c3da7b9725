"""A round that the release stored, applied by the Patran plugin, which runs without its host."""

from pathlib import Path

from release.stored import command, patran, read_json, unpack


def assert_makes_the_groups(session, result):
    text = Path(session).read_text()
    for entry in read_json(f"{result}/result.json")["parameters"]:
        assert f'"HO_{entry["name"]}"' in text, text[-500:]


def test_a_round_of_the_release_is_applied(box_folder):
    unpack("round")
    Path("server").mkdir()
    Path("server/connection.json").touch()  # the form names one, but a finished round needs none
    command("plugin patran plugin")
    patran("plugin", "apply")
    assert_makes_the_groups("hullopt_next.ses", "rounds-study-rounds/0001/result")
