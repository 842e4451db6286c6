import json

import pytest

from isocover.ui.panel.questions import questions
from isocover.ui.panel.settings import Settings
from isocover.ui.panel.settings_format import DamagedSettingsError, LaterFormatError, as_text, from_text

QUESTIONS = questions()
LATER = {
    "version": 2,
    "data": {"BASE_SPEED": 4, "SEASON": {"months": [1, 2]}, "SITES_ON": 7, "START_TIME": [1, 2]},
    "guessed": ["BASE_SPEED", "SEASON", "SITES_ON"],
    "question": "busy",
    "asked": {"shared": {"TARGET": 8, "SPREAD": 60}, "most": {"COUNT": 3, "DEPTH": 2}, "busy": {"COUNT": 5}},
    "plans": [{"anything": 1}],
    "service": "ambulance",
}


def saved(settings, plans=()):
    return json.loads(as_text(settings, list(plans)))


def test_the_target_is_shared_by_all_questions_and_the_count_is_not():
    settings = Settings()
    settings.set_asked("COUNT", 7)
    settings.set_asked("TARGET", 25)
    assert settings.values_for(QUESTIONS["most"]) == {"COUNT": 7, "TARGET": 25}
    assert settings.values_for(QUESTIONS["mean"]) == {"COUNT": 2, "TARGET": 25}
    assert settings.values_for(QUESTIONS["move"]) == {"MOVE": 1, "COUNT": 0, "TARGET": 25}


def test_a_question_that_needs_a_target_gets_one_after_another_had_none():
    settings = Settings(question="worst")
    settings.set_asked("TARGET", None)
    assert settings.values_for(QUESTIONS["worst"])["TARGET"] is None
    assert settings.values_for(QUESTIONS["most"])["TARGET"] == 10


def test_a_field_goes_with_its_layer():
    settings = Settings(data={"DEMAND": "a", "WEIGHT_FIELD": "people"}, guessed=["DEMAND"])
    settings.choose("DEMAND", "a")
    assert (settings.data, settings.guessed) == ({"DEMAND": "a", "WEIGHT_FIELD": "people"}, [])
    settings.choose("DEMAND", "b")
    assert settings.data == {"DEMAND": "b"}


def test_settings_come_back_as_they_were_saved():
    settings = Settings(data={"DEM": "a", "ROADS": None, "SITES_ON": 1}, guessed=["DEM"], question="fewest")
    settings.set_asked("PERCENT", 95.0)
    read, plans = from_text(as_text(settings, [{"id": "1"}]))
    assert (read.data, read.guessed, read.question) == (settings.data, ["DEM"], "fewest")
    assert (read.asked, plans, read.unknown.names()) == ({"fewest": {"PERCENT": 95.0}}, [{"id": "1"}], [])


def test_what_a_later_version_added_is_not_used_and_not_lost():
    settings, plans = from_text(json.dumps(LATER))
    assert (settings.data, settings.guessed, settings.question) == ({"BASE_SPEED": 4}, ["BASE_SPEED"], "most")
    assert settings.values_for(QUESTIONS["most"]) == {"COUNT": 3, "TARGET": 8}
    assert {"SEASON", "SITES_ON", "START_TIME", "SPREAD", "DEPTH", "busy", "service"} <= set(settings.unknown.names())
    assert saved(settings, plans) == LATER


def test_only_the_user_replaces_a_value_of_a_later_version():
    settings, _ = from_text(json.dumps(LATER))
    settings.data["SITES_ON"] = 1
    settings.guessed.append("SITES_ON")
    assert (saved(settings)["data"], saved(settings)["guessed"]) == (LATER["data"], LATER["guessed"])
    settings.choose("SITES_ON", 2)
    settings.pick("mean")
    after = saved(settings)
    assert (after["data"]["SITES_ON"], after["guessed"], after["question"]) == (2, ["BASE_SPEED", "SEASON"], "mean")
    assert after["asked"] == LATER["asked"]


def test_version_1_is_read():
    stored = {"version": 1, "data": {"BASE_SPEED": 4}, "guessed": [], "question": "fewest", "plans": []}
    stored["asked"] = {"shared": {"TARGET": 25}, "fewest": {"PERCENT": 95}}
    settings, _ = from_text(json.dumps(stored))
    assert settings.values_for(QUESTIONS["fewest"]) == {"PERCENT": 95, "TARGET": 25}
    assert saved(settings) == {**stored, "version": 2}


def test_a_later_format_is_not_read():
    with pytest.raises(LaterFormatError):
        from_text('{"version": 3}')


@pytest.mark.parametrize(
    "text", ["{", "[]", "{}", '{"version": "2"}', '{"version": 2, "data": []}', '{"version": 1, "plans": [{}]}']
)
def test_damaged_settings_are_not_read(text):
    with pytest.raises(DamagedSettingsError):
        from_text(text)
