"""A stand-in for Patran: it holds databases, plays PCL, and refuses what its sources do not allow.

Where the real host's behaviour is unknown, as on creating a name that exists, it fails the test.
"""

import re
import struct
import subprocess
from pathlib import Path

from support.hosts import HostModel
from support.pcl import Cell, Interpreter, PclError

NAME = re.compile(r"[A-Za-z0-9_.-]{1,31}")

# No source confirms these. docs/plugins.md lists them.
UNCONFIRMED = {"utl_process_spawn", "sf_play", "db_name_get"}
# Found in the vendor's examples and in public PCL code, though not in the reference's tables.
SEEN_IN_USE = {
    *("utl_process_error", "ui_write"),
    *("str_from_integer", "str_from_real", "ui_form_display", "ui_form_hide"),
    *("uil_file_new.go", "uil_file_open.go", "uil_file_close.go", "set_current_dir"),
}


def _require(condition, fault):
    if not condition:
        raise PclError(fault)


class Patran:
    """Each method with PCL's name takes cells."""

    def __init__(self, deck, folder):
        self.folder, self.databases, self.database = folder, {}, None
        self.dropped = ()  # elements that an import leaves out
        self.history, self.processes, self.files = [], [], []
        self.widgets, self.shown = {}, None
        self._new(Cell.of(""), Cell.of(str(folder / "mine.db")))
        self._import(deck)
        families = ("ga_", "db_", "sys_", "ui_", "text_", "str_", "utl_", "sf_", "set_", "nastran_")
        builtins = {name: getattr(self, name) for name in dir(self) if name.startswith(families)}
        builtins["uil_primary.get_menubar_id"] = lambda: {"bar": True}
        for step in ("new", "open", "close"):
            builtins[f"uil_file_{step}.go"] = getattr(self, f"_{step}")
        self.pcl = Interpreter(builtins)

    @property
    def model(self):
        return self.databases[self.database]

    @property
    def groups(self):
        return self.model.groups

    def play(self, path):
        self.pcl.play(Path(self.folder, path).read_text())

    def press(self, label):
        widget = self.widgets[label]
        self.pcl.call(widget["callback"], *map(Cell.of, widget["arguments"]))

    def export_deck(self, name):
        comment = "$ Elements and Element Properties for region : {name}"
        (self.folder / name).write_text(self.model.text(comment))

    def _new(self, template, name):
        path = Path(name.get())
        _require(not template.get() and not path.exists(), f"{path} would be deleted")
        path.write_text("a database")
        self.databases[path] = HostModel()
        self._open(name)
        self.groups["default_group"] = set()

    def _open(self, name):
        _require(self.database is None and Path(name.get()) in self.databases, name)
        self.database = Path(name.get())
        self.folder = self.database.parent

    def _close(self):
        _require(self.database, "no database is open")
        self.database = None

    def _import(self, deck):
        self.model.read(deck)
        for element in self.dropped:
            del self.model.elements[element]
        self.groups["default_group"] |= self.model.elements.keys()

    def nastran_input_import(self, path, group, count, *arrays):
        _require([len(array.get()) for array in arrays] == [count.get()] * 4, "wrong arguments")
        _require(group.get() == "default_group", group)
        _require(Path(path.get()).parent == self.folder, "INCLUDEs might not be found")
        self._import(Path(path.get()))

    def set_current_dir(self, folder):
        self.folder = Path(folder.get())

    def db_name_get(self, name):
        name.set(str(self.database))

    def _pick(self, cell):
        word, *items = cell.get().split()
        _require(word == "Element" and items, f"not a picklist: {cell.value}")
        present = self.model.elements.keys()
        ends = [item.replace("#", str(max(present))).split(":") for item in items]
        return present & {n for end in ends for n in range(int(end[0]), int(end[-1]) + 1)}

    def _group(self, number):
        return sorted(list(self.groups.values())[number.get() - 1])

    def ga_group_create(self, name):
        _require(NAME.fullmatch(name.get()) and name.get() not in self.groups, name)
        self.groups[name.get()] = set()

    def ga_group_delete(self, name):
        del self.groups[name.get()]

    def ga_group_entity_add(self, name, picklist):
        self.groups[name.get()] |= self._pick(picklist)

    def ga_group_ngroups_get(self, count):
        count.set(len(self.groups))

    def ga_group_groups_get(self, names):
        names.fill(self.groups)

    def db_is_open(self):
        return self.database is not None

    def db_get_group_id(self, name, number):
        if name.get() not in self.groups:
            return 13000058
        number.set(list(self.groups).index(name.get()) + 1)
        return 0

    def db_count_elems_in_group(self, number, count):
        count.set(len(self._group(number)))

    def db_get_elem_ids_in_group(self, count, number, ids):
        ids.fill(self._group(number)[: count.get()])

    def db_count_region_ids(self, count):
        count.set(len(self.model.bdf.properties))

    def db_get_all_region_ids(self, count, ids):
        ids.fill(sorted(self.model.bdf.properties)[: count.get()])

    def db_get_region_for_elements(self, count, elements, sets):
        sets.fill([self.model.elements[e].pid for e in elements.get()[: count.get()]])

    def db_get_prop_value(self, number, word, material, kind, whole, reals, text, *ids):
        _require(word.get() == 36 and text.kind is str and len(ids) == 3, "wrong arguments")
        section = self.model.bdf.properties[number.get()]
        if section.type != "PSHELL":
            return 13000084
        (single,) = struct.unpack("f", struct.pack("f", section.t))
        kind.set(1)
        reals.fill([single, 0.0, 0.0])
        return 0

    def sys_allocate_array(self, array, first, last):
        _require(array.value is None and first.get() == 1 <= last.get(), "bad allocation")
        array.allocate(last.get())

    def sys_free_array(self, array):
        array.value = None

    def text_open(self, name, mode, first, second, channel):
        path, how = self.folder / name.get(), {"NOW": "w", "OR": "r"}[mode.get()]
        if how == "r" and not path.exists():
            return 1
        self.files.append(path.open(how))
        channel.set(len(self.files) - 1)
        return 0

    def text_write_string(self, channel, text):
        self.files[channel.get()].write(text.get() + "\n")

    def text_read_string(self, channel, text, length):
        line = self.files[channel.get()].readline()
        text.set(line.rstrip("\n"))
        length.set(len(text.value))
        return 0 if line else -1

    def text_close(self, channel, options):
        self.files[channel.get()].close()

    def _widget(self, label, callback, *arguments, **more):
        name = f"{self.pcl.classes[-1]}.{callback}"
        _require(not callback or name in self.pcl.functions, f"no callback {name}")
        self.widgets[label.get()] = {"callback": name, "arguments": arguments, **more}
        return self.widgets[label.get()]

    def ui_menu_create(self, bar, callback, label):
        _require(bar.get() == {"bar": True}, "not the menu bar")
        return self._widget(label, callback.get(), function=callback.get())

    def ui_item_create(self, menu, item, label, toggle):
        return self._widget(label, menu.get()["function"], item.get())

    def ui_form_create(self, callback, x, y, corner, width, height, title, icon):
        _require({cell.kind for cell in (x, y, width, height)} == {float}, "sizes are real")
        return {"size": (width.get(), height.get())}

    def ui_button_create(self, form, callback, x, y, width, height, label, *flags):
        _require(len(flags) == 2 and x.get() + width.get() < form.get()["size"][0], label)
        return self._widget(label, callback.get())

    def ui_databox_create(self, form, callback, x, y, gap, width, label, value, above, kind, count):
        _require((kind.get(), count.get()) == ("STRING", 1), label)
        return self._widget(label, callback.get(), VALUE=value.get())

    def ui_wid_get(self, widget, key, value):
        value.set(widget.get()[key.get()])

    def ui_exec_function(self, owner, function):
        self.pcl.call(f"{owner.get()}.init")
        self.pcl.call(f"{owner.get()}.{function.get()}")

    def ui_form_display(self, owner):
        self.shown = owner.get()

    def ui_form_hide(self, owner):
        self.shown = None

    def ui_write(self, text):
        self.history.append(text.get())

    def str_from_integer(self, value):
        return f"{value.get():d}"

    def str_from_real(self, value):
        return f"{value.get():.8G}"

    def utl_process_spawn(self, command, wait):
        self.processes.append(subprocess.Popen(command.get().split(), cwd=self.folder))
        return self.processes[-1].wait() if wait.get() else 0

    def utl_process_error(self, status):
        return status.get() != 0

    def sf_play(self, name):
        self.play(name.get())
