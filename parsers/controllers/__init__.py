"""Field controllers' logs, which hold GNSS and total-station records together."""
