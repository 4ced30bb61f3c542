"""Why a formula has no model: a minimal subset of its constraints that has none either."""
