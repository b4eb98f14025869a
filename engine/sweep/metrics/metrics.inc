// Further metrics. Each line names the function with which a file of this folder describes one.
SHIELDSMITH_METRIC(PenaltyMetric)
SHIELDSMITH_METRIC(MemoryStatesMetric)
SHIELDSMITH_METRIC(RebuildsMetric)
SHIELDSMITH_METRIC(ModelEdgesMetric)
SHIELDSMITH_METRIC(ValueUpdatesMetric)
