"""The maps, tables and page of a flood study."""
