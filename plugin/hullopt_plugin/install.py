"""Copying one host's plugin to a folder, where any Python from 3.8 with pyzmq can run it."""

from __future__ import annotations

from itertools import chain
from pathlib import Path

from hullopt_plugin.client import PluginError
from hullopt_plugin.common.outputs import Outputs
from hullopt_plugin.hosts.patran_session import menu_file

HOSTS = ("patran", "femap", "gmsh")

_SOURCE = Path(__file__).parent


def copy_plugin(host: str, folder: Path, python: str = "python") -> Path:
    """Return the script that starts the plugin. Patran's menu runs it with `python`."""
    if host not in HOSTS:
        raise PluginError(f'There is no plugin for "{host}". Choose {", ".join(HOSTS)}.')
    folder = folder.resolve()
    script = folder / f"hullopt_{host}.py"
    if folder / _SOURCE.name == _SOURCE.resolve():
        raise PluginError(f"{folder} holds the plugin's own source. Choose another folder.")
    texts = {script: f"from hullopt_plugin.hosts.{host} import main\n\nmain()\n"}
    if host == "patran":
        texts[folder / "hullopt.pcl"] = menu_file(f"{_one_word(python)} {_one_word(str(script))}")
    patterns = ("*.py", "common/*.py", "hosts/__init__.py", f"hosts/{host}*")
    with Outputs(script) as outputs:
        for source in chain(*map(_SOURCE.glob, patterns)):
            if source != Path(__file__):
                target = folder / source.relative_to(_SOURCE.parent)
                outputs.stage(target).write_bytes(source.read_bytes())
        for path, text in texts.items():
            outputs.stage(path).write_text(text)
    return script


def _one_word(path: str) -> str:
    """Refuse a path that would need quotes, since Patran's rules for them are not known."""
    if not path.isascii() or not all(letter.isalnum() or letter in "_-.~:/\\" for letter in path):
        raise PluginError(
            f"Patran must run {path}, which has a space or a special character in it. "
            "Choose a plainer path, such as C:\\hullopt."
        )
    return path
