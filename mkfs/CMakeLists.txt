chipfs_layer(mkfs USES chipfs_fs chipfs_backends chipfs_host)
