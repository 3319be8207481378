"""The steps of a training. `myospike_train.training` lists them in order."""
