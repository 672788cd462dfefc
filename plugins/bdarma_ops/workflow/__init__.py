"""The one way from a market's fees to its forecast, which Python, the one-shot commands and the pipeline all take.

Its stages are `preparing`, `fitting`, `forecasting` and `gate`. The pipeline runs each in a step of its own, and
`at_once` runs them in turn. Nothing here knows MLflow or Airflow.
"""
