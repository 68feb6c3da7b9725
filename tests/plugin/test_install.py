"""The plugin must stand alone, on Python 3.8."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hullopt_plugin
from hullopt_plugin.client import PluginError
from hullopt_plugin.install import copy_plugin

SOURCES = sorted(Path(hullopt_plugin.__file__).parent.rglob("*.py"))
OF_THE_HOST = {"gmsh.py": {"gmsh"}, "femap.py": {"pythoncom", "Pyfemap"}}
AFTER_3_8 = {"removeprefix", "removesuffix", "is_relative_to", "with_stem", "hardlink_to", "cache"}
AFTER_3_8 |= {"pairwise", "file_digest", "tomllib", "Self", "Annotated", "StrEnum", "bit_count"}


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_a_module_needs_only_python_3_8_and_pyzmq(path):
    nodes = list(ast.walk(ast.parse(path.read_text(), feature_version=(3, 8))))
    aliases = {node.name for node in nodes if isinstance(node, ast.alias)}
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {a.name for node in nodes if isinstance(node, ast.Import) for a in node.names}
    allowed = {"hullopt_plugin", "zmq", *sys.stdlib_module_names, *OF_THE_HOST.get(path.name, ())}
    assert {module.partition(".")[0] for module in modules} <= allowed
    assert not AFTER_3_8 & (aliases | {n.attr for n in nodes if isinstance(n, ast.Attribute)})


def test_the_copy_holds_one_host_and_nothing_of_the_server(hullopt, tmp_path):
    assert "hullopt_femap.py" in hullopt("plugin", "Femap", tmp_path).stdout
    names = {path.name for path in tmp_path.rglob("*.*")}
    assert {"client.py", "femap.py"} <= names and not {"gmsh.py", "patran.py"} & names
    code = "import sys, hullopt_plugin.hosts.femap as m; print(m.__file__, *sys.modules)"
    where, *modules = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, text=True
    ).split()
    assert Path(where).is_relative_to(tmp_path)
    assert not {"hullopt", "bdf_tools", "numpy", "pydantic"} & set(modules)


def test_patran_gets_no_path_that_needs_quotes(tmp_path):
    with pytest.raises(PluginError, match="plainer path"):
        copy_plugin("patran", tmp_path / "my plugins")
    assert not (tmp_path / "my plugins").exists()


@pytest.mark.skipif(
    not os.environ.get("HULLOPT_PYTHON38"), reason="set HULLOPT_PYTHON38 to a Python 3.8 with pyzmq"
)
def test_python_3_8_talks_to_the_server_and_writes_a_session(server, study, result, tmp_path):
    python = os.environ["HULLOPT_PYTHON38"]
    script = copy_plugin("patran", tmp_path / "plugin")
    code = (
        "import sys; from hullopt_plugin.client import Client; "
        "print(sys.version_info[:2], Client(sys.argv[1]).request('hello')['client'])"
    )
    said = subprocess.check_output([python, "-c", code, server.connection], cwd=script.parent)
    assert said.strip() == b"(3, 8) owner"
    subprocess.run([python, script, "session", study.with_name("hull.bdf"), result], check=True)
    assert 'hullopt_expect("Element' in (result / "apply.ses").read_text()
