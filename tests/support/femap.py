"""A stand-in for Femap's COM objects. They hold models, and have no member beyond the known."""

import weakref
from pathlib import Path
from types import SimpleNamespace

from support.hosts import HostModel

FE_OK, FE_FAIL, FE_NOT_EXIST = -1, 0, 4
ELEMENTS = 8
PYFEMAP = SimpleNamespace(constants=SimpleNamespace(FCCL_TOP=object()))


class Femap:
    __slots__ = (
        *("DialogAutoSkip", "_sets", "active", "dropped", "files", "messages", "models"),
        *("toolbars", "tools"),
    )

    def __init__(self, deck):
        self.models, self.active = {1: HostModel(deck)}, 1  # those that are open, by id
        self.files = {}  # the saved models, by name
        self.dropped = ()  # elements that an import leaves out
        self.messages, self.tools = [], {}
        self.toolbars = {}  # the titles of the commands on each
        self.DialogAutoSkip = 0
        self._sets = weakref.WeakValueDictionary()  # a set dies with its last variable

    @property
    def model(self):
        return self.models[self.active]

    @property
    def ModelName(self):
        return next((name for name, model in self.files.items() if model is self.model), "")

    def group_ids(self):
        return dict(enumerate(self.model.groups, 1))

    @property
    def feSet(self):
        members = _Set(self, max(self._sets, default=0) + 1)
        self._sets[members.ID] = members
        return members

    @property
    def feGroup(self):
        return _Group(self)

    def feFileWriteNastran(self, brand, path):
        assert (brand, type(path), self.DialogAutoSkip) == (8, str, 1)
        Path(path).write_text(self.model.text("$ Femap Property {id} : {name}"))
        return FE_OK

    def feFileReadNastran(self, brand, path):
        assert (brand, type(path), self.DialogAutoSkip) == (8, str, 1)
        self.model.read(Path(path))
        for element in self.dropped:
            del self.model.elements[element]
        return FE_OK

    def feFileNew(self):
        return self._open(HostModel())

    def feFileOpen(self, dialog, name):
        assert dialog is False
        return self._open(self.files[name]) if name in self.files else FE_FAIL

    def _open(self, model):
        self.active = max(self.models) + 1
        self.models[self.active] = model
        return FE_OK

    def feFileClose(self, save):
        assert save is False
        del self.models[self.active]
        self.active = None  # which model comes to the front is not known
        return FE_OK

    def feAppGetModel(self):
        return FE_OK, self.active

    def feAppSetModel(self, number):
        if number not in self.models:
            return FE_NOT_EXIST
        self.active = number
        return FE_OK

    def feAppSetModelByName(self, name):
        found = (n for n, model in self.models.items() if model is self.files.get(name))
        return self.feAppSetModel(next(found, None))

    def feAppMessage(self, colour, text):
        assert colour in range(5)
        self.messages.append(text)

    def feViewAutoscaleAll(self, view, measure):
        assert (view, type(measure)) == (0, bool)

    def feViewRegenerate(self, view):
        assert view == 0

    def feAddUserCommand(self, title, program, arguments, folder):
        assert title not in self.tools
        self.tools[title] = program, arguments, folder
        return FE_OK

    def feGetUserCommands(self):
        columns = zip(*((title, *rest) for title, rest in self.tools.items()), strict=True)
        return FE_OK, len(self.tools), *(list(columns) or [None] * 4)

    def feDeleteToolbar(self, name):
        return FE_FAIL if self.toolbars.pop(name, None) is None else FE_OK

    def feAddToolbar(self, name, location):
        assert name not in self.toolbars and location is PYFEMAP.constants.FCCL_TOP
        self.toolbars[name] = []
        return FE_OK

    def feAddToolbarUserCommand(self, bar, index, title, bitmap):
        assert title in self.tools and (type(index), type(bitmap)) == (int, str)
        self.toolbars[bar].append(title)
        return FE_OK, len(self.toolbars[bar])


class _Set:
    __slots__ = ("ID", "__weakref__", "_app", "ids")

    def __init__(self, app, number):
        self._app, self.ID, self.ids = app, number, set()

    def AddArray(self, count, ids):
        assert count == len(ids) > 0 and self._app.model.elements.keys() >= set(ids)
        self.ids |= set(ids)
        return FE_OK

    def AddAll(self, kind):
        assert kind == ELEMENTS
        self.ids |= self._app.model.elements.keys()
        return FE_OK

    def AddGroup(self, kind, number):
        assert kind == ELEMENTS
        self.ids |= self._app.model.groups[self._app.group_ids()[number]]
        return FE_OK

    def Count(self):
        return len(self.ids)

    def GetArray(self):
        return (FE_OK, len(self.ids), tuple(sorted(self.ids))) if self.ids else (FE_FAIL, 0, None)


class _Group:
    __slots__ = ("ID", "_app", "_members", "title")

    def __init__(self, app):
        self._app, self._members = app, set()

    def Reset(self):
        self.ID = 0

    def Next(self):
        later = [number for number in self._app.group_ids() if number > self.ID]
        if not later:
            return FE_FAIL
        self.ID = min(later)
        self.title = self._app.group_ids()[self.ID]
        return FE_OK

    def SetAdd(self, kind, set_id):
        assert kind == ELEMENTS
        self._members |= self._app._sets[set_id].ids
        return FE_OK

    def NextEmptyID(self):
        return len(self._app.group_ids()) + 1

    def Put(self, number):
        assert number not in self._app.group_ids()
        assert self.title not in self._app.model.groups, "two groups would have one title"
        self._app.model.groups[self.title] = set(self._members)
        return FE_OK
