"""The messages in the source. Run as a module, it brings the Chinese catalogue up to date with them."""

from pathlib import Path

import polib
from babel.messages.extract import extract_from_dir

import vocqa
from vocqa.i18n import CATALOGUE


def messages():
    """Each message, with the files that use it."""
    methods = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
    found = {}
    source = Path(vocqa.__file__).parent
    for file, _line, message, *_ in extract_from_dir(source, methods, keywords={"_": None, "Text": None}):
        found.setdefault(message, set()).add(Path(file).as_posix())
    return found


def update():
    known = {entry.msgid: entry.msgstr for entry in polib.pofile(str(CATALOGUE))} if CATALOGUE.exists() else {}
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.metadata = {"Language": "zh_CN", "Content-Type": "text/plain; charset=UTF-8"}
    for message, files in sorted(messages().items(), key=lambda item: (min(item[1]), item[0])):
        places = [(file, "") for file in sorted(files)]
        catalogue.append(polib.POEntry(msgid=message, msgstr=known.get(message, ""), occurrences=places))
    catalogue.save(str(CATALOGUE))
    print(f"{len(catalogue.untranslated_entries())} of {len(catalogue)} messages need a translation in {CATALOGUE}")


if __name__ == "__main__":
    update()
