import re

import pytest
from pydantic import TypeAdapter

from simulator.results.vocabulary import TABLES_LEFT_EMPTY, WORDS
from simulator.results.wording import axis_name, setting
from simulator.scenario.schema import IS_TABLE, Settings

SETTINGS = [key for key, is_table in IS_TABLE.items() if not is_table]
CODE_LIKE = re.compile(r"[._={}]|\(e?s\)|nan|None")


def json_types(key):
    """The types that the schema allows for a key."""
    schema = node = TypeAdapter(Settings).json_schema()
    for name in key.split("."):
        link = node.get("anyOf", node.get("allOf", [node]))[0].get("$ref")
        node = (schema["$defs"][link.rpartition("/")[2]] if link else node)["properties"][name]
    return {choice.get("type") for choice in node.get("anyOf", [node])}


def test_the_vocabulary_has_the_keys_of_a_scenario_and_no_others():
    assert set(WORDS) == set(SETTINGS)
    assert set(TABLES_LEFT_EMPTY) == IS_TABLE.keys() - SETTINGS


@pytest.mark.parametrize("key", SETTINGS)
def test_no_setting_is_worded_as_its_key(key):
    words, types = [setting(key, [1, 2])], json_types(key)
    if types & {"integer", "number"} or key == "sensors.range":
        words.append(axis_name(key))
    if "null" in types:
        words.append(setting(key, [float("nan")]))
    assert all(words) and not CODE_LIKE.search(" ".join(words))


@pytest.mark.parametrize(
    ("key", "label", "words"),
    [
        ("sensors.range", "1.0 1.5", "a sensor range of 1 to 1.5 cells"),
        ("faults.outage", "default faults.outage", "no outage"),
        ("faults", "outage.size=3x3 dead=0.1", "an outage of 3x3 sensors and 10% of LEDs dead"),
        ("observer", "decoder=filter learn=True", "the filter decoder and learning on"),
        ("objects", "path=my walks.csv", "the recording my walks.csv"),
        ("sweep.frames", 2_000_000, "2,000,000 frames a trial"),
    ],
)
def test_a_summarys_label_is_put_in_words(key, label, words):
    assert setting(key, [label]) == words
