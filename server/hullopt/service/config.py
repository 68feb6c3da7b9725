"""The server's own settings: server.toml in its folder."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from hullopt.study.reading import read_toml, validate_table
from hullopt.study.section import SettingsTable
from hullopt.study.settings import AtLeastOne
from hullopt.study.solver_settings import SolverSettings
from hullopt.values import Positive


class Config(SettingsTable):
    workers: Annotated[AtLeastOne, Field(le=1000)] = 1  # jobs that run at once
    max_queued: AtLeastOne = 200
    max_upload_megabytes: Positive = 4000  # the files of one job
    loaded_jobs: AtLeastOne = 4  # whose surrogates stay in memory
    solver: dict[str, SolverSettings] = Field(default_factory=dict)

    @property
    def profiles(self) -> dict[str, SolverSettings]:
        """The solver profiles by name. The first is the default."""
        return self.solver | {"builtin": self.solver.get("builtin", SolverSettings())}

    @property
    def max_upload_bytes(self) -> int:
        return int(self.max_upload_megabytes * 1e6)


def read_config(folder: Path) -> Config:
    """Read the folder's server.toml. Without one, the defaults hold."""
    path = folder / "server.toml"
    table = read_toml(path, 1) if path.exists() else {}
    config = validate_table(Config, table, path.name)
    # A profile's paths start from the server's folder, so that none can name a client's upload.
    base = folder.absolute().as_posix()
    profiles = {name: profile.seen_from(base) for name, profile in config.solver.items()}
    return config.model_copy(update={"solver": profiles})
