"""The fixed names in a job folder."""

SETTINGS_FILE = "job.toml"
CALIBRATION_FILE = "calibration.toml"
OUT_FOLDER = "out"
STATE_FOLDER = ".setout"
RESULT_FILE = "result.json"
REPORT_FILE = "report.html"
WORKBOOK_FILE = "results.xlsx"
