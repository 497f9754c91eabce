"""What a report says, decided once from the queries' rows, so that no two pages can disagree."""
