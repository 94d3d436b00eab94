_target_: pytorch_lightning.loggers.MLFlowLogger # MLflow
extra: mlflow # the extra of nerlab that installs it
experiment_name: nerlab # the experiment that the run joins
tracking_uri: ${oc.env:MLFLOW_TRACKING_URI,sqlite:///mlflow.db} # a server, or else a database in the working folder
