"""Workbooks. calamine decodes their values, after a survey has found what it does not tell."""
