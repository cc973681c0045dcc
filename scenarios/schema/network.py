"""`[network]`, and what its customers are owed."""

from wearsim.scenarios.schema.fields import Flag, Name, NonNegative, Positive, Spec, TableSource, key


class CompensationSpec(Spec):
    """What customers are paid for a bad month. A column of the loads overrides each key but `cap`."""

    charge: NonNegative | None = key("A customer's monthly charge for the network.", None, unit="money")
    factor: NonNegative | None = key("A customer gets `charge` x `factor` x hours / 730.", None)
    dic_limit: NonNegative | None = key("On a month's hours out.", None, unit="hours")
    fic_limit: Positive | None = key("On a month's interruptions.", None)
    dmic_limit: NonNegative | None = key("On a month's longest interruption.", None, unit="hours")
    cap: NonNegative = key("The most that is paid for a month, in charges.", 18.0)


class NetworkSpec(Spec):
    """A radial network. Each table is a file, relative to the study, or a list of rows."""

    branches: TableSource = key("Columns `id`, `from`, `to`, `device`, and `success`: its chance to trip.")
    loads: TableSource = key("Columns `bus`, `customers`, `kw` and `area`.")
    ties: TableSource | None = key("Normally open links: columns `from` and `to`.", None)
    buses: TableSource | None = key("For the map: columns `bus`, and `x` and `y`, or `lon` and `lat`.", None)
    sources: tuple[Name, ...] = key("The buses that feed the network.", ("source",), min_length=1)
    switching_hours: NonNegative = key("The time to isolate a fault and restore the rest.", 1.0, unit="hours")
    sustained_minutes: NonNegative = key("A shorter interruption is momentary.", 0.0, unit="minutes")
    fuse_saving: Flag = key("A recloser opens before a fuse below it can blow.", False)
    compensation: CompensationSpec | None = key("What customers are paid.", None)
