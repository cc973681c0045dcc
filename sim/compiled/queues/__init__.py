"""Assets that share crews or spares: a discrete-event simulation of the whole plant, in compiled code."""
