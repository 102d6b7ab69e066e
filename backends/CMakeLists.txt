chipfs_layer(backends USES chipfs_host)
