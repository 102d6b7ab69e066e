chipfs_layer(fs USES chipfs_ftl)
