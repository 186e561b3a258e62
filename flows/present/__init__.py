"""Results for people: tables, findings and the report. Nothing here knows of Prefect."""
