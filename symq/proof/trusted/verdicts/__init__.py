"""The only code that answers `proved` or `refuted`."""
