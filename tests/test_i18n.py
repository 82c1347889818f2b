import re
from string import Formatter

import polib
import pytest

from tests.catalogue import messages
from vocqa.i18n import CATALOGUE, Listing, Text, language, locale_language, show


def fields(template):
    return sorted(name for _, name, *_ in Formatter().parse(template) if name)


def test_nothing_is_untranslated():
    chinese = {entry.msgid: entry.msgstr for entry in polib.pofile(str(CATALOGUE)).translated_entries()}
    assert set(messages()) == set(chinese), "run `make translations`, then fill in the catalogue"
    assert [english for english, text in chinese.items() if fields(english) != fields(text)] == []
    wordy = [english for english in chinese if re.search("[a-z]{4}", re.sub(r"{\w+}", "", english))]
    assert [english for english in wordy if not re.search("[\u4e00-\u9fff]", chinese[english])] == []


def test_a_text_follows_the_language_in_which_it_is_shown():
    text = Text("the file is empty")
    with language("zh"):
        assert str(text) == "文件为空"
    assert str(text) == "the file is empty"


def test_users_braces_stay_text():
    assert str(Text("“{text}” is not a number", text="{0.__class__}")) == "“{0.__class__}” is not a number"


@pytest.mark.parametrize(("name", "code"), [("zh_CN.UTF-8", "zh"), ("zh_TW", "zh"), ("C", "en"), ("de_DE", "en")])
def test_locale(monkeypatch, name, code):
    monkeypatch.setenv("LANGUAGE", name)
    assert locale_language() == code


@pytest.mark.parametrize(("value", "text"), [(0.1235, "0.124"), (0.1245, "0.124"), (1234.5, "1234"), (100.0, "100")])
def test_numbers_in_sentences_are_rounded_half_to_even(value, text):
    assert show(value) == text


def test_a_long_listing_is_cut_short():
    assert str(Listing("abcde", 3)) == "a, b, c and 2 more"
