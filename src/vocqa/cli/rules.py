"""`vocqa rules`"""

import json

from vocqa.cli.options import AsJson, Config, Language
from vocqa.i18n import Text, _

HELP = Text("List the audit's rules, with their clauses and the limits in force.")


def rules(config: Config = None, as_json: AsJson = False, lang: Language = None) -> None:
    from vocqa.auditing.rules import RULES
    from vocqa.settings import Settings

    settings = Settings.load(config)
    if as_json:
        listing = [
            {
                "id": id,
                "title": str(rule.title),
                "clause": str(rule.clause),
                "limits": settings.limits_of(id),
                "enabled": settings.runs(id),
            }
            for id, rule in RULES.items()
        ]
        print(json.dumps({"rules": listing}, indent=2))
        return
    for id, rule in RULES.items():
        title = rule.title if settings.runs(id) else _("{title} (switched off)", title=rule.title)
        print(f"{id:<20}{title}")
        print(f"{'':<20}{rule.clause}")
        if limits := settings.limits_of(id):
            print(f"{'':<20}" + ", ".join(f"{name} = {value:.10g}" for name, value in limits.items()))
    print("\n" + _("Amounts are in nmol/mol. A station changes a limit under [limits.RULE] in its settings."))
