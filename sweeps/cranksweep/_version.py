__version__ = "0.1.0"

STUDY_FORMAT = 1
RESULT_FORMAT = 1
