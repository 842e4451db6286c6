"""The panel under a user's hands: the wheel, the keyboard, a narrow dock and a dark theme."""

import pytest
from qgis.PyQt.QtCore import QLocale, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QFileDialog, QTabWidget

from desktop import wait_for
from isocover.ui.panel.number_box import typed_number
from panel import at, near, sites

NARROW = 330  # pixels of a dock


def turn_wheel(widget, notches):
    """Return whether the widget kept the event from the page."""
    middle = QPointF(widget.rect().center())
    buttons = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    event = QWheelEvent(
        middle, middle, QPoint(), QPoint(0, 120 * notches), *buttons, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(widget, event)
    return event.isAccepted()


def type_into(box, text):
    box.selectAll()
    QTest.keyClicks(box, text)


def blocks(document):
    return [document.findBlockByNumber(number) for number in range(document.blockCount())]


def contrast(one, other):
    """As the Web Content Accessibility Guidelines define it. They ask for 4.5."""

    def lightness(colour):
        channels = [each / 12.92 if each < 0.04 else ((each + 0.055) / 1.055) ** 2.4 for each in colour.getRgbF()[:3]]
        return 0.2126 * channels[0] + 0.7152 * channels[1] + 0.0722 * channels[2] + 0.05

    darker, lighter = sorted([lightness(one), lightness(other)])
    return lighter / darker


def test_the_wheel_changes_no_input(user):
    user.ask("most", COUNT=1)
    boxes = user.panel.findChildren((QComboBox, QAbstractSpinBox))
    assert len(boxes) > 40

    def shown(box):
        return box.currentText() if isinstance(box, QComboBox) else box.text()

    for box, notches in ((box, notches) for box in boxes for notches in (1, -1)):
        before = shown(box)
        box.setFocus()
        kept = turn_wheel(box, notches)
        assert shown(box) == before, box.objectName()
        assert not kept or not box.isEnabled(), box.objectName()


@pytest.mark.parametrize("locale", ["de_DE", "en_GB", "fr_FR", "de_CH"])
@pytest.mark.parametrize("text", ["1.5", "1,5"])
def test_a_point_and_a_comma_are_both_decimal_marks(user, locale, text):
    box = user.widget("BASE_SPEED")
    box.setLocale(QLocale(locale))
    try:
        type_into(box, text)
        assert box.value() == 1.5
        QTest.keyClick(box, Qt.Key.Key_Return)
        assert box.text() == QLocale(locale).toString(1.5)
        assert '"BASE_SPEED": 1.5' in user.project.readEntry("isocover", "settings")[0]
    finally:
        box.unsetLocale()


@pytest.mark.parametrize(
    ("name", "text", "shown"),
    [("COUNT", "1.5", "1"), ("TARGET", "1h30", "1"), ("PERCENT", "150", "100"), ("TARGET", "0", "none")],
)
def test_no_key_is_dropped_so_that_the_digits_around_it_make_another_number(user, name, text, shown):
    user.press("ask_worst")
    box = user.widget(name)
    type_into(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert box.text() == shown


def test_a_number_can_be_typed_beside_the_word_none(user):
    user.press("ask_worst")
    user.set(TARGET=0)
    box = user.widget("TARGET")
    QTest.keyClick(box, Qt.Key.Key_End)
    QTest.keyClicks(box, "12")
    assert (box.text(), box.value()) == ("12", 12)


@pytest.mark.parametrize(
    ("text", "marks", "number"),
    [
        ("1,500", ".,", 1500),
        ("1.500", ",.", 1500),
        ("1.500", ".,", 1.5),
        ("0.125", ",.", 0.125),
        ("1.500,25", ",.", 1500.25),
        ("1 500", ",\u202f", 1500),
        ("\u0661\u066b\u0665", "\u066b\u066c", 1.5),
        ("1.2.3", ".,", None),
        ("nan", ".,", None),
    ],
)
def test_thousands_are_read_as_the_locale_writes_them(text, marks, number):
    assert typed_number(text, *marks) == number


def test_escape_ends_a_drag_and_leaves_the_site(user):
    user.ask("most", COUNT=1)
    user.press("move")
    pixels = [user.canvas.getCoordinateTransform().transform(point) for point in (at(4500, 2500), at(2500, 500))]
    start, end = (QPoint(round(pixel.x()), round(pixel.y())) for pixel in pixels)
    QTest.mousePress(user.canvas.viewport(), Qt.MouseButton.LeftButton, pos=start)
    QTest.keyClick(user.canvas, Qt.Key.Key_Escape)
    QTest.mouseRelease(user.canvas.viewport(), Qt.MouseButton.LeftButton, pos=end)
    user.wait()
    assert sites(user)[1] == near("new", 4500, 2500)
    user.drag(at(4500, 2500), at(2500, 500))
    user.wait()
    assert sites(user)[1] == near("new", 2500, 500)


def test_escape_also_ends_a_click_that_would_add_a_site(user):
    user.ask("most", COUNT=1)
    user.press("add")
    QTest.mousePress(user.canvas.viewport(), Qt.MouseButton.LeftButton)
    QTest.keyClick(user.canvas, Qt.Key.Key_Escape)
    QTest.mouseRelease(user.canvas.viewport(), Qt.MouseButton.LeftButton)
    user.wait()
    assert len(sites(user)) == 2


def test_the_keyboard_undoes_a_drag(user):
    user.ask("most", COUNT=1)
    user.press("move")
    user.drag(at(4500, 2500), at(2500, 500))
    user.wait()
    QTest.keyClick(user.canvas, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert sites(user)[1] == near("new", 4500, 2500)


def test_five_plans_can_be_compared_in_a_narrow_dock_and_in_any_theme(user):
    for count in range(1, 6):
        user.ask("most", COUNT=1, TARGET=10 if count < 5 else 30)
        user.press("keep")
    user.project.layerTreeRoot().findGroup("Plan 2").setName("Ambatofinandrahana and the northern depot")
    page = user.widget("comparison")
    wait_for(lambda: "northern depot" in page.toPlainText())
    user.panel.findChild(QTabWidget).setCurrentWidget(page)
    document = page.document().clone()
    document.setDefaultTextOption(page.document().defaultTextOption())
    document.setTextWidth(NARROW)
    assert document.size().width() <= NARROW
    links = []
    for block in blocks(document):
        text = block.text()
        line_starts = [block.layout().lineAt(line).textStart() for line in range(1, block.layout().lineCount())]
        assert all(text[start - 1] == " " for start in line_starts), text
        links += [part.format for part in block.textFormats() if part.format.toCharFormat().isAnchor()]
    assert len(links) == 5
    for link in links:
        assert link.background().style() == Qt.BrushStyle.SolidPattern  # so the theme's own does not matter
        assert contrast(link.foreground().color(), link.background().color()) > 4.5
    assert "Share of people within 10 min\nPlan 1\n50 %" in page.toPlainText().replace("\u00a0", " ")


def test_a_csv_that_was_saved_is_no_error(user, tmp_path, monkeypatch):
    stations = user.layer("stations")
    stations.startEditing()
    stations.changeAttributeValue(1, stations.fields().indexOf("name"), "=Old")
    user.ask("most", COUNT=1)
    stations.rollBack()
    path = tmp_path / "sites.csv"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), "Sites, CSV (*.csv)"))
    user.iface.messageBar().clearWidgets()
    user.press("export")
    assert "'=Old" in path.read_text("utf-8-sig")
    assert user.complaint == ""
    [said] = [item.text() for item in user.iface.messageBar().items()]
    assert "Saved" in said
    assert "formula" in said
