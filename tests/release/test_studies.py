"""A study written for the release is accepted, and keeps its meaning."""

import socket
from pathlib import Path

import pytest

from release.stored import ANSWERS, SAMPLES, assert_includes, json_of, meaning

# Choices that the sample studies do not make.
SOLVERS = ("simcenter", "optistruct", "mystran")
AXES = ("x", "y")


@pytest.mark.parametrize(("name", "released"), ANSWERS["studies"].items(), ids=ANSWERS["studies"])
def test_a_study_keeps_its_meaning(box_folder, name, released):
    """The stresses come from an OP2, so no solver starts and no solver's changes show."""
    with socket.create_server(("127.0.0.1", 0)) as unused:
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        text = (SAMPLES / "studies" / f"{name}.toml").read_text()
        Path("given.toml").write_text(text.replace("SCHEDULER", address))
        found = meaning(json_of("check given.toml --op2 box.op2"))
        if "net_stress = true" in text:
            # This key now reaches the yield check. The release counted on gross stresses.
            given = Path("given.toml")
            given.write_text(given.read_text().replace("net_stress = true", "net_stress = false"))
            gross = json_of("check given.toml --op2 box.op2")["yielded"]
            assert found["yielded"] > gross
            found["yielded"] = gross
    assert_includes(found, released)
    assert found["limits"].keys() == released["limits"].keys(), "it has a limit that it did not set"


@pytest.mark.parametrize("kind", SOLVERS)
def test_a_kind_of_solver(box_folder, kind):
    Path("given.toml").write_text(f'{Path("study.toml").read_text()}[solver]\nkind = "{kind}"\n')
    assert json_of("check given.toml --op2 box.op2")["settings"]["solver"]["kind"] == kind


@pytest.mark.parametrize("axis", AXES)
def test_a_vertical_axis(box_folder, axis):
    """The box and its loads are turned, so that `axis` takes the place of z."""
    shift, lines = "zxy".index(axis), []
    for line in Path("box.bdf").read_text().splitlines():
        fields = line.split(",")
        if fields[0] in ("GRID", "FORCE"):
            fields[-3:] = fields[-shift:] + fields[-3:-shift]
        lines.append(",".join(fields) + "\n")
    Path("turned.bdf").write_text("".join(lines))
    study = Path("study.toml").read_text().replace("box.bdf", "turned.bdf")
    Path("turned.toml").write_text(f'vertical = "{axis}"\n{study}')
    upright, turned = json_of("check study.toml"), json_of("check turned.toml")
    assert_includes(turned, {name: upright[name] for name in ("deflection", "vcg")})
