chipfs_layer(base)
