"""The kinds of event. Their ids are part of the output and never change."""

from vocqa.i18n import Text

KINDS = {
    # Decided by a rule alone.
    "marked": Text("Marked by the station"),
    "doubtful": Text("Doubtful record"),
    "impossible": Text("Impossible value"),
    "over-range": Text("Above the range"),
    "incomplete": Text("Incomplete hour"),
    "balance": Text("THC out of balance"),
    "low-methane": Text("Methane too low"),
    "failed-check": Text("Failed quality control"),
    "internal-standard": Text("Internal standard out of range"),
    "alarm": Text("Power cut or alarm"),
    "screen": Text("Unexpected order of compounds"),
    "frozen": Text("Frozen value"),
    "zero-air": Text("Unmarked zero air or empty run"),
    "reviewed": Text("Marked by a reviewer"),
    "gap": Text("Cause of a gap"),
    # Named by the triage.
    "spike": Text("Single-compound spike"),
    "dip": Text("Single-compound dip"),
    "missed-peak": Text("Missed peak"),
    "swap": Text("Peaks swapped"),
    "gain-step": Text("Gain step"),
    "drift": Text("Slow drift"),
    "channel-loss": Text("Channel loss"),
    "sample-loss": Text("General fall"),
    "standard": Text("Unmarked standard"),
    "carry-over": Text("Carry-over"),
    "unit-slip": Text("Unit or decimal slip"),
    "disturbed": Text("Analyser disturbed"),
    # Findings that no named fault accounts for.
    "zero": Text("Zero value"),
    "peak": Text("Sudden rise or fall"),
    "background": Text("Away from the background"),
    "level": Text("Change of level"),
    "residue": Text("High after quality control"),
    "restart": Text("Unusual after a restart"),
    "relation": Text("Unusual relation"),
    "tracer": Text("Isoprene without its cycle"),
    "trend": Text("Trend"),
    "evidence": Text("Sign from the instrument"),
    "outlier": Text("Outlier"),
    "fluctuation": Text("Fluctuation"),
}
VERDICTS = {"fault": Text("Likely fault"), "explained": Text("Explained as real air")}
