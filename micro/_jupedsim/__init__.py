"""JuPedSim's models. They use only `pedflow.modelling`, as a third party's model would."""
