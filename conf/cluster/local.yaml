# A private Ray on this machine, unless RAY_ADDRESS names a cluster.
