// The built-in parts. Each line names the function with which a file of this folder adds its own.
SHIELDSMITH_PART(AddAlergiaEstimators)
SHIELDSMITH_PART(AddOracleEstimator)
SHIELDSMITH_PART(AddLayeredEstimator)
SHIELDSMITH_PART(AddCountsEstimator)
SHIELDSMITH_PART(AddThresholdRule)
SHIELDSMITH_PART(AddBudgetRule)
SHIELDSMITH_PART(AddPlanner)
SHIELDSMITH_PART(AddMemories)
