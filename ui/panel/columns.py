"""The first rows of a survey's files, with each column's role, which a click changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QCursor
from qgis.PyQt.QtWidgets import QAbstractItemView, QMenu, QTreeWidget, QTreeWidgetItem

from ...core.plots import palette
from ...core.survey.columns import COLUMN_PARAMETERS
from ...core.text import tr
from .fields import Field, Parameters

if TYPE_CHECKING:
    from ...core.tasks.previewing import FilePreview

_ROLE, _ROWS_SHOWN, _MOST_LINES = 1, 5, 13


class ColumnRoles(Field):
    """A line for each column: its heading, its role and its first cells. The panel is narrow."""

    def __init__(self) -> None:
        self.tree, self._roles = QTreeWidget(), dict[tuple[str, str], str]()
        super().__init__("COLUMN_ROLES", self.tree)
        self.files: Sequence[FilePreview] = ()
        rows = (tr("Row {0}").format(row + 1) for row in range(_ROWS_SHOWN))
        self.tree.setHeaderLabels([tr("Column"), tr("Read as"), *rows])
        self.tree.setIndentation(0)
        self.tree.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.tree.itemClicked.connect(self._on_click)
        self._menu = QMenu(self)
        self.show_files(())

    @property
    def names(self) -> list[str]:
        return [self.name, *COLUMN_PARAMETERS.values()]

    def show_files(self, files: Sequence[FilePreview]) -> None:
        """Lists the columns of these files. Without any, the list is hidden."""
        self.files, scrolled = files, self.tree.verticalScrollBar().value()
        self.tree.clear()
        bold = self.tree.font()
        bold.setBold(True)
        for number, file in enumerate(files):
            title = QTreeWidgetItem(self.tree, [file.name])
            title.setFont(0, bold)
            title.setFirstColumnSpanned(True)
            for place, (key, role) in enumerate(zip(file.keys, file.roles)):
                cells = [row[place] if place < len(row) else "" for row in file.rows[:_ROWS_SHOWN]]
                line = QTreeWidgetItem(title, [key, f"{file.offered.get(role, role)} ▾", *cells])
                line.setData(0, Qt.ItemDataRole.UserRole, [number, place])
                line.setForeground(_ROLE, QColor(palette.GREY if role == "none" else palette.LINK))
                if (file.kind, key) in self._roles:
                    line.setFont(_ROLE, bold)
        self.tree.expandAll()
        em = self.fontMetrics().height()
        for column in range(self.tree.columnCount()):
            self.tree.setColumnWidth(
                column, min(max(self.tree.sizeHintForColumn(column), 4 * em), 8 * em)
            )
        lines = min(sum(len(file.keys) + 1 for file in files), _MOST_LINES)
        self.tree.setFixedHeight((lines + 3) * max(self.tree.sizeHintForRow(0), em))
        self.tree.verticalScrollBar().setValue(scrolled)
        self.setVisible(bool(files))

    def _on_click(self, line: QTreeWidgetItem) -> None:
        if where := line.data(0, Qt.ItemDataRole.UserRole):
            self.menu_for(*where).popup(QCursor.pos())

    def menu_for(self, number: int, place: int) -> QMenu:
        """Returns the menu of roles for a column of a file."""
        file = self.files[number]
        column = file.kind, file.keys[place]
        self._menu.clear()
        choices = {"": tr("Work it out")} if column in self._roles else {}
        for role, label in (choices | file.offered).items():
            action = self._menu.addAction(label)
            action.setCheckable(True)
            action.setChecked(role == file.roles[place])
            action.triggered.connect(lambda _, role=role: self._give(file, column, role))
        return self._menu

    def _give(self, file: FilePreview, column: tuple[str, str], role: str) -> None:
        from ...core.survey.roles import COVARIATE, NONE, OUTAGES

        alike = [(file.kind, key) for key, old in zip(file.keys, file.roles) if old == role]
        if role in ("usage", *OUTAGES):  # One more of these must not replace those that were found.
            self._roles |= dict.fromkeys(alike, role)
        replaced = [] if role in ("usage", *OUTAGES, COVARIATE, NONE) else alike
        for other in (column, *replaced):
            self._roles.pop(other, None)
        self._roles |= {column: role} if role else {}
        self.changed.emit()

    def forget(self, kind: str) -> None:
        """Drops the roles that the user gave to the columns of one file."""
        self._roles = {column: role for column, role in self._roles.items() if column[0] != kind}

    def parameters(self) -> Parameters:
        return {self.name: [cell for row in self.state() for cell in row]} if self._roles else {}

    def state(self) -> list[list[str]]:
        return [[*column, role] for column, role in self._roles.items()]

    def restore(self, state: Any) -> None:
        rows = state if isinstance(state, list) else ()
        self._roles = {(str(row[0]), str(row[1])): str(row[2]) for row in rows if len(row) == 3}
