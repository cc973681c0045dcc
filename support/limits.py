"""The largest input accepted. Each is checked before anything of that size is allocated."""

HORIZON = 10_000
ASSETS = 2_000_000
ASSET_PERIODS = 100_000_000
TYPES = 5_000
STATES = 500
READINGS = 500
ACTIONS = 200
MODES = 100
GROUPS = 1_000_000
GROUP_DEPTH = 32
MEMBERS = 5_000  # of one group, without those of the groups inside it
AREAS = 2_000
CREWS = 100_000
REPLICATIONS = 10_000_000
STUDY_BYTES = 20 * 2**20
TABLE_BYTES = 200 * 2**20
MAGNITUDE = 1e30  # of any number, so that sums of squares stay finite
