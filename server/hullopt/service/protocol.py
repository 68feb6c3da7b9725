"""The requests of the protocol, and their parser. docs/protocol.md is the specification."""

import json
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from hullopt.errors import InputError
from hullopt_plugin.common.protocol import CHUNK_BYTES, PROTOCOL

MAX_DECK_FILES = 2000
MAX_CATALOGUES = 100

ErrorCode = Literal[
    "malformed",
    "version",
    "not_admitted",
    "invalid",
    "unknown_job",
    "wrong_state",
    "missing_files",
    "checksum",
    "too_large",
    "queue_full",
    "busy",
    "internal",
]

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[\x00-\x1f\\:*?"<>|]')


class Refusal(InputError):
    """A request that is answered with an error."""

    def __init__(self, code: ErrorCode, message: str, **details: Any) -> None:
        super().__init__(message)
        self.error = {"code": code, "message": message, **details}


def _inside_folder(name: str) -> str:
    """Accept only names that mean the same file, below the folder, on every system."""
    for part in name.split("/"):
        if not part or part[-1] in ". " or _FORBIDDEN.search(part) or _DEVICE.fullmatch(part):
            raise ValueError(
                f"{name!r} could leave the job's folder. Give a relative name with forward "
                'slashes, without ".." or any of \\ : * ? " < > |'
            )
    return name


Checksum = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
JobId = Annotated[str, Field(max_length=64)]
Size = Annotated[int, Field(ge=0, lt=2**53)]
Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]+$")]
LimitValue = bool | int | float | str | None
FileName = Annotated[str, Field(max_length=240), AfterValidator(_inside_folder)]


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class File(Message):
    name: FileName
    size: Size
    sha256: Checksum


class Options(Message):
    """The arguments of `run`."""

    strategy: Literal["auto", "published"] | None = None
    max_solves: Annotated[Size, Field(ge=1)] | None = None
    seed: Size | None = None
    max_minutes: Annotated[float, Field(gt=0)] | None = None
    stop_after_front: bool = False


class Choices(Message):
    """The fields of a job that a continuation may change."""

    name: Label | None = None
    groups: File | None = None
    solver: Label | None = None
    options: Options = Options()
    limits: dict[Label, LimitValue] = Field(default_factory=dict, max_length=20)


class Order(Choices):
    """A job's definition: its files, solver, options and limits."""

    study: File
    deck: Annotated[tuple[File, ...], Field(min_length=1, max_length=MAX_DECK_FILES)]
    earlier: JobId | None = None
    catalogues: Annotated[tuple[File, ...], Field(max_length=MAX_CATALOGUES)] = ()  # of profiles

    @property
    def files(self) -> tuple[File, ...]:
        return (self.study, *self.deck, *self.catalogues, *([self.groups] if self.groups else []))

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [file.name.casefold() for file in self.files]
        folders = {name[: slash.start()] for name in names for slash in re.finditer("/", name)}
        if len(set(names) - folders) < len(names):
            raise ValueError("two files or folders have the same name. Rename one")
        if "/" in self.study.name:
            raise ValueError("the study's name has a folder in it. Leave that out")
        return self


class Hello(Message):
    op: Literal["hello"]


class Upload(Message):
    op: Literal["upload"]
    sha256: Checksum
    size: Size
    offset: Size = 0
    chunk: Checksum | None = None


class Submit(Order):
    op: Literal["submit"]


class Continue(Choices):
    op: Literal["continue"]
    job: JobId


class ListJobs(Message):
    op: Literal["list"]


class AboutJob(Message):
    op: Literal["status", "resume", "delete", "files"]
    job: JobId


class ReadProgress(Message):
    op: Literal["progress"]
    job: JobId
    after: Size = 0


class Cancel(Message):
    op: Literal["cancel"]
    job: JobId
    now: bool = False


class Download(Message):
    op: Literal["download"]
    job: JobId
    name: FileName
    offset: Size = 0


class Predict(Message):
    op: Literal["predict"]
    job: JobId
    thicknesses: dict[Label, float] = Field(default_factory=dict)


Request = (
    Hello
    | Upload
    | Submit
    | Continue
    | ListJobs
    | AboutJob
    | ReadProgress
    | Cancel
    | Download
    | Predict
)
_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="op")])


def parse_request(frames: Sequence[bytes]) -> tuple[Request, bytes]:
    """Return a request and its data. Whatever the frames hold, only Refusal is raised."""
    if len(frames) not in (1, 2):
        raise Refusal("malformed", "Send one frame of JSON, and for an upload one of data.")
    if max(map(len, frames)) > CHUNK_BYTES:
        raise Refusal("too_large", f"A frame is over the limit of {CHUNK_BYTES} bytes.")
    try:
        request = _REQUEST.validate_json(_without_version(frames[0]))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "op"
        text = fault["msg"].removeprefix("Value error, ")
        code: ErrorCode = "invalid" if fault["type"] == "value_error" else "malformed"
        raise Refusal(code, f"{place[:100]}: {text[:400]}.") from None
    if (len(frames) == 2) != (isinstance(request, Upload) and request.chunk is not None):
        raise Refusal("malformed", 'A data frame and an upload\'s "chunk" checksum go together.')
    return request, b"".join(frames[1:])


def _without_version(header: bytes) -> str:
    """Check the version first: another version's fields would only look malformed."""
    try:
        fields = json.loads(header.decode())
        version = fields.pop("protocol")
        rest = json.dumps(fields)
    except (ValueError, RecursionError, KeyError, TypeError, AttributeError):
        raise Refusal("malformed", 'Send a JSON object with "protocol" and "op".') from None
    if type(version) is not int or version != PROTOCOL:
        raise Refusal(
            "version",
            f"This server speaks protocol {PROTOCOL}. Use the client of the server's release.",
            protocols=[PROTOCOL],
        )
    return rest
