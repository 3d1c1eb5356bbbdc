-- MLflow's tables go in a database of their own, beside the service's.
CREATE DATABASE mlflow;
