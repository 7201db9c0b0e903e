"""The published simulation studies, rerun with the estimators of this project."""
